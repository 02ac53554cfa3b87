"""The whole conversation through each provider's own SDK."""

import json
import os
from contextlib import suppress
from functools import partial

import conversation as c


def _messages(*turns):
    return [{"role": role, "content": text} for role, text in turns]


def talk_openai(chat, embed, refusal, get_forecast=c.get_forecast):
    options = {"model": c.MODEL, "temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS}
    tools = [{"type": "function", "function": c.TOOL | {"parameters": c.SCHEMA}}]
    messages = _messages(("system", c.SYSTEM), ("user", c.QUESTION))
    asked = chat(messages=messages, tools=tools, **options).choices[0].message
    [call] = asked.tool_calls
    forecast = get_forecast(**json.loads(call.function.arguments))
    result = {"role": "tool", "tool_call_id": call.id, "content": forecast}
    chat(messages=[*messages, asked.model_dump(exclude_none=True), result], tools=tools, **options)
    packing = _messages(("system", c.PACKING_SYSTEM), *c.PACKING_TURNS)
    list(chat(messages=packing, stream=True, stream_options={"include_usage": True}, **options))
    embed(model=c.EMBEDDING_MODEL, input=[c.TO_EMBED])
    with suppress(refusal):
        chat(messages=_messages(("user", c.REFUSED)), **options)


def talk_openai_sdk(get_forecast=c.get_forecast, client=None):
    import openai

    client = client or openai.OpenAI(max_retries=0)
    talk_openai(client.chat.completions.create, client.embeddings.create, openai.RateLimitError, get_forecast)


def talk_responses(client=None):
    import openai

    options = {"model": c.MODEL, "temperature": c.TEMPERATURE, "max_output_tokens": c.MAX_TOKENS}
    respond = partial((client or openai.OpenAI()).responses.create, **options)
    planning = {"instructions": c.SYSTEM, "tools": [c.TOOL | {"type": "function", "parameters": c.SCHEMA}]}
    question = {"role": "user", "content": c.QUESTION}
    [call] = respond(input=[question], **planning).output
    forecast = c.get_forecast(**json.loads(call.arguments))
    result = {"type": "function_call_output", "call_id": call.call_id, "output": forecast}
    respond(input=[question, call, result], **planning)
    list(respond(input=_messages(*c.PACKING_TURNS), instructions=c.PACKING_SYSTEM, stream=True))
    with suppress(openai.RateLimitError):
        respond(input=c.REFUSED)


def talk_anthropic(client=None):
    import anthropic

    create = (client or anthropic.Anthropic()).messages.create
    options = {"model": c.CLAUDE, "max_tokens": c.MAX_TOKENS}
    planning = options | {"system": c.SYSTEM, "tools": [c.TOOL | {"input_schema": c.SCHEMA}]}
    [use] = create(messages=_messages(("user", c.QUESTION)), **planning).content
    result = {"type": "tool_result", "tool_use_id": use.id, "content": c.get_forecast(**use.input)}
    create(messages=_messages(("user", c.QUESTION), ("assistant", [use]), ("user", [result])), **planning)
    list(create(system=c.PACKING_SYSTEM, messages=_messages(*c.PACKING_TURNS), stream=True, **options))
    with suppress(anthropic.RateLimitError):
        create(messages=_messages(("user", c.REFUSED)), **options)


def talk_gemini():
    from google import genai

    client = genai.Client(api_key="unused", http_options={"base_url": os.environ["MODEL_URL"]})
    model, config = "gemini-2.5-flash", {"temperature": c.TEMPERATURE, "max_output_tokens": c.MAX_TOKENS}
    declaration = c.TOOL | {"parameters_json_schema": c.SCHEMA}
    planning = config | {"system_instruction": c.SYSTEM, "tools": [{"function_declarations": [declaration]}]}

    def turn(role, text):
        return genai.types.Content(role=role.replace("assistant", "model"), parts=[{"text": text}])

    question = turn("user", c.QUESTION)
    asked = client.models.generate_content(model=model, contents=[question], config=planning)
    [call] = asked.function_calls
    result = {"name": call.name, "response": {"result": c.get_forecast(**call.args)}}
    answered = genai.types.Content(role="user", parts=[{"function_response": result}])
    history = [question, asked.candidates[0].content, answered]
    client.models.generate_content(model=model, contents=history, config=planning)
    history = [turn(role, text) for role, text in c.PACKING_TURNS]
    packing = config | {"system_instruction": c.PACKING_SYSTEM}
    list(client.models.generate_content_stream(model=model, contents=history, config=packing))
    with suppress(genai.errors.ClientError):
        client.models.generate_content(model=model, contents=c.REFUSED, config=config)


def talk_bedrock():
    import boto3
    from botocore.config import Config

    # With a key, a region and an address given, boto3 looks none of them up.
    client = boto3.client(
        "bedrock-runtime",
        endpoint_url=os.environ["MODEL_URL"],
        region_name="us-east-1",
        aws_access_key_id="unused",
        aws_secret_access_key="unused",
        config=Config(retries={"total_max_attempts": 1}),
    )
    options = {
        "modelId": "us.anthropic.claude-sonnet-4-5-20250929-v1:0",
        "inferenceConfig": {"temperature": c.TEMPERATURE, "maxTokens": c.MAX_TOKENS},
    }
    tools = [{"toolSpec": c.TOOL | {"inputSchema": {"json": c.SCHEMA}}}]
    planning = options | {"system": [{"text": c.SYSTEM}], "toolConfig": {"tools": tools}}
    question = _messages(("user", [{"text": c.QUESTION}]))
    asked = client.converse(messages=question, **planning)["output"]["message"]
    use = asked["content"][0]["toolUse"]
    result = {"toolUseId": use["toolUseId"], "content": [{"text": c.get_forecast(**use["input"])}]}
    client.converse(messages=[*question, asked, *_messages(("user", [{"toolResult": result}]))], **planning)
    history = _messages(*((role, [{"text": text}]) for role, text in c.PACKING_TURNS))
    list(client.converse_stream(system=[{"text": c.PACKING_SYSTEM}], messages=history, **options)["stream"])
    with suppress(client.exceptions.ThrottlingException):
        client.converse(messages=_messages(("user", [{"text": c.REFUSED}])), **options)


def talk_langchain(config, **options):
    import openai
    from langchain_openai import ChatOpenAI

    options |= {"temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS, "stream_usage": True}
    _talk_through(ChatOpenAI(model=c.MODEL, **options), config, openai.RateLimitError)


def talk_langchain_anthropic(config):
    import anthropic
    from langchain_anthropic import ChatAnthropic

    _talk_through(ChatAnthropic(model=c.CLAUDE, max_tokens=c.MAX_TOKENS), config, anthropic.RateLimitError)


def _talk_through(model, config, refusal):
    from langchain.agents import create_agent

    agent = create_agent(model, [c.get_forecast], system_prompt=c.SYSTEM, name=c.AGENT)
    agent.invoke({"messages": [("user", c.QUESTION)]}, config)
    list(model.stream([("system", c.PACKING_SYSTEM), *c.PACKING_TURNS], config))
    with suppress(refusal):
        model.invoke(c.REFUSED, config)
