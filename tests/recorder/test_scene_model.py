import json
from contextlib import contextmanager

import httpx
import openai
import pytest

from tests.recorder.scenes.catalogue import SCENES
from tests.recorder.scenes.model import SceneModel


@contextmanager
def playing(name, **options):
    """Yields the model, a client of it, and the scene's first question."""
    with SceneModel([SCENES[name]]) as model:
        options = {"base_url": f"{model.url}/v1", "api_key": "unused", "max_retries": 0} | options
        with openai.OpenAI(**options) as client:
            yield model, client, [{"role": "user", "content": SCENES[name].turns[0].question}]


def test_no_two_scenes_share_a_question():
    questions = [
        question
        for scene in SCENES.values()
        for question in {reply.question or turn.question for turn in scene.turns for reply in turn.replies}
    ]

    assert len(questions) == len(set(questions))


def test_parallel_tool_calls_have_ids_of_their_own():
    with playing("parallel") as (_, client, question):
        calls = client.chat.completions.create(model="m", messages=question).choices[0].message.tool_calls

    assert [call.function.name for call in calls] == ["weather", "weather", "stock", "stock"]
    assert len({call.id for call in calls}) == 4


def test_a_scene_can_fix_a_tool_calls_id():
    with playing("reused-ids") as (_, client, question):
        [call] = client.responses.create(model="m", input=question).output

    assert call.call_id == "call_0"


def test_a_reply_can_have_several_choices():
    with playing("three-choices") as (_, client, question):
        choices = client.chat.completions.create(model="m", messages=question, n=3).choices

    assert [choice.index for choice in choices] == [0, 1, 2]
    assert len({choice.message.content for choice in choices}) == 3


def test_streamed_tool_calls_add_up_in_both_of_openais_apis():
    with (
        playing("streamed-tools") as (_, client, question),
        client.chat.completions.stream(model="m", messages=question) as stream,
    ):
        calls = stream.get_final_completion().choices[0].message.tool_calls
    with (
        playing("streamed-tools") as (_, client, question),
        client.responses.stream(model="m", input=question) as stream,
    ):
        deltas = [event.delta for event in stream if event.type.endswith("arguments.delta")]

    assert [json.loads(call.function.arguments) for call in calls] == [{"city": "Oslo"}, {"city": "Lima"}]
    assert "".join(deltas) == '{"city": "Oslo"}{"city": "Lima"}'


def test_a_stored_response_continues_without_the_question():
    with playing("previous-response") as (_, client, question):
        first = client.responses.create(model="m", input=question)
        result = {"type": "function_call_output", "call_id": first.output[0].call_id, "output": "Cold"}
        second = client.responses.create(model="m", input=[result], previous_response_id=first.id)

    assert second.output_text == "Very cold."
    assert second.usage.input_tokens != first.usage.input_tokens


def test_a_retry_is_served_twice():
    with playing("retry", max_retries=1) as (model, client, question):
        assert client.responses.create(model="m", input=question).output_text == "Second time lucky."

    assert [served.reply.status for served in model.served] == [429, 200]


def test_a_call_that_times_out_counts_as_served():
    with playing("time-out", timeout=1) as (model, client, question), pytest.raises(openai.APITimeoutError):
        client.chat.completions.create(model="m", messages=question)

    assert [served.answered for served in model.served] == [False]


def test_a_stream_stalls_after_some_text_and_before_its_usage():
    with playing("abandoned") as (model, _, question):
        request = {
            "model": "m",
            "messages": question,
            "stream": True,
            "stream_options": {"include_usage": True},
        }
        received = []
        with (
            httpx.stream("POST", f"{model.url}/v1/chat/completions", json=request, timeout=0.7) as response,
            pytest.raises(httpx.ReadTimeout),
        ):
            received.extend(response.iter_text())

    assert "Mile" in "".join(received)
    assert "usage" not in "".join(received)


def test_anthropic_runs_a_web_search_itself():
    with playing("web-search") as (model, _, question):
        reply = httpx.post(f"{model.url}/v1/messages", json={"model": "claude", "messages": question}).json()

    assert [block["type"] for block in reply["content"]] == [
        "server_tool_use",
        "web_search_tool_result",
        "text",
    ]
    assert reply["stop_reason"] == "end_turn"


def test_a_request_beyond_the_script_is_refused_and_not_logged_as_served():
    with playing("cache") as (model, client, question):
        client.chat.completions.create(model="m", messages=question)
        with pytest.raises(openai.BadRequestError, match="The script has no reply"):
            client.chat.completions.create(model="m", messages=question)

    assert len(model.served) == 1
