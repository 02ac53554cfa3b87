import json

import httpx
import openai
import pytest

from examples.scripted_model import ANSWER, ARGUMENTS, PACKING_LIST, RATE_LIMIT, ScriptedModel

TOOL = {"name": "weather-get_forecast", "parameters": {"type": "object"}}


@pytest.fixture
def model():
    with ScriptedModel() as model:
        yield model


@pytest.fixture
def client(model):
    with openai.OpenAI(base_url=f"{model.url}/v1", api_key="unused") as client:
        yield client


def test_responses_api_asks_for_the_tool_and_then_answers(client):
    options = {"model": "gpt-4o-mini", "tools": [TOOL | {"type": "function"}]}
    [call] = client.responses.create(input="Rain?", **options).output
    result = {"type": "function_call_output", "call_id": call.call_id, "output": "Drizzle"}

    assert (call.name, json.loads(call.arguments)) == (TOOL["name"], ARGUMENTS)
    assert client.responses.create(input=[result], **options).output_text == ANSWER


def test_responses_api_streams_with_cached_tokens(client):
    with client.responses.stream(model="gpt-4o-mini", input="Read the packing list back.") as stream:
        text = "".join(event.delta for event in stream if event.type == "response.output_text.delta")
        usage = stream.get_final_response().usage

    assert (text, usage.input_tokens_details.cached_tokens) == (PACKING_LIST, 1152)


def test_a_refused_call_is_not_retried(client, model):
    with pytest.raises(openai.RateLimitError, match=RATE_LIMIT):
        client.chat.completions.create(model="gpt-4o", messages=[{"role": "user", "content": "night train"}])

    assert [served.reply.step for served in model.served] == ["fail"]


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [("/v1/images", "{}", 404), ("/v1/messages", "{", 400), ("/v1/messages", "{}", 400)],
)
def test_a_bad_request_is_refused_and_not_logged_as_served(model, path, body, status):
    assert httpx.post(model.url + path, content=body).status_code == status
    assert model.served == []
