# /// script
# dependencies = [
#     "openai==3.74.1",
#     "opentelemetry-exporter-otlp-proto-http==1.45.2",
#     "opentelemetry-sdk==1.45.2",
#     "semantic-kernel==1.45.0",
# ]
# [tool.environment]
# SEMANTICKERNEL_EXPERIMENTAL_GENAI_ENABLE_OTEL_DIAGNOSTICS_SENSITIVE = "true"
# AZURE_TELEMETRY_DISABLED = "true"
# ///
import asyncio
import logging
from contextlib import suppress

import conversation as c
import tracing
from opentelemetry.sdk._logs import LoggingHandler
from semantic_kernel.agents import ChatCompletionAgent
from semantic_kernel.connectors.ai.open_ai import (
    OpenAIChatCompletion,
    OpenAIChatPromptExecutionSettings,
    OpenAITextEmbedding,
)
from semantic_kernel.contents import ChatMessageContent
from semantic_kernel.exceptions import ServiceResponseException
from semantic_kernel.functions import KernelArguments, KernelPlugin, kernel_function


def agent(instructions=None, plugins=None):
    settings = OpenAIChatPromptExecutionSettings(temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS)
    return ChatCompletionAgent(
        service=OpenAIChatCompletion(ai_model_id=c.MODEL),
        name=c.AGENT,
        instructions=instructions,
        plugins=plugins,
        arguments=KernelArguments(settings),
    )


async def talk():
    weather = KernelPlugin(name="weather", functions=[kernel_function(c.get_forecast)])
    await agent(c.SYSTEM, [weather]).get_response(c.QUESTION)
    history = [ChatMessageContent(role=role, content=text) for role, text in c.PACKING_TURNS]
    async for _ in agent(c.PACKING_SYSTEM).invoke_stream(history):
        pass
    await OpenAITextEmbedding(ai_model_id=c.EMBEDDING_MODEL).generate_embeddings([c.TO_EMBED])
    with suppress(ServiceResponseException):
        await agent().get_response(c.REFUSED)


tracing.start()
# Semantic Kernel writes messages to Python's logging, not to spans.
logging.getLogger("semantic_kernel").addHandler(LoggingHandler())
logging.getLogger("semantic_kernel").setLevel(logging.INFO)
with tracing.request():
    asyncio.run(talk())
