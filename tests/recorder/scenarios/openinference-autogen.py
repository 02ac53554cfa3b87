# /// script
# dependencies = [
#     "autogen-agentchat==0.7.5",
#     "autogen-ext[openai]==0.7.5",
#     "openinference-instrumentation-autogen-agentchat==0.1.22",
#     "opentelemetry-exporter-otlp-proto-http",
#     "opentelemetry-instrumentation>=0.55b0",
#     "opentelemetry-sdk",
# ]
# ///
import asyncio
from contextlib import suppress

import conversation as c
import openai
import tracing
from autogen_agentchat.agents import AssistantAgent
from autogen_ext.models.openai import OpenAIChatCompletionClient
from openinference.instrumentation.autogen_agentchat import AutogenAgentChatInstrumentor


async def talk():
    model = OpenAIChatCompletionClient(model=c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS)
    options = {"tools": [c.get_forecast], "system_message": c.SYSTEM, "reflect_on_tool_use": True}
    await AssistantAgent("planner", model, **options).run(task=c.QUESTION)
    with suppress(openai.RateLimitError):
        await AssistantAgent("planner", model, system_message=None).run(task=c.REFUSED)


tracing.start()
AutogenAgentChatInstrumentor().instrument()
with tracing.request():
    asyncio.run(talk())
