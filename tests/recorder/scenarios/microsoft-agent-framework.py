# /// script
# dependencies = [
#     "agent-framework-core==1.26.0",
#     "agent-framework-openai==1.18.2",
#     "openai==3.74.1",
#     "opentelemetry-exporter-otlp-proto-http==1.45.2",
#     "opentelemetry-sdk==1.45.2",
# ]
# [tool.environment]
# ENABLE_SENSITIVE_DATA = "true"
# AGENT_FRAMEWORK_USER_AGENT_DISABLED = "true"
# ///
import asyncio
from contextlib import suppress

import conversation as c
import tracing
from agent_framework import Agent, Message
from agent_framework.exceptions import ChatClientException
from agent_framework.observability import configure_otel_providers
from agent_framework.openai import OpenAIChatClient, OpenAIEmbeddingClient


def agent(instructions=None, tools=None):
    options = {"temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS, "store": False}
    return Agent(
        OpenAIChatClient(model=c.MODEL), instructions, name=c.AGENT, tools=tools, default_options=options
    )


async def talk():
    await agent(c.SYSTEM, [c.get_forecast]).run(c.QUESTION)
    history = [Message(role, [text]) for role, text in c.PACKING_TURNS]
    async for _ in agent(c.PACKING_SYSTEM).run(history, stream=True):
        pass
    await OpenAIEmbeddingClient(model=c.EMBEDDING_MODEL).get_embeddings([c.TO_EMBED])
    with suppress(ChatClientException):
        await agent().run(c.REFUSED)


configure_otel_providers()
with tracing.request():
    asyncio.run(talk())
