# /// script
# dependencies = [
#     "ag2==1.2.1",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.2",
# ]
# ///
import asyncio
from contextlib import suppress

import conversation as c
import openai
import tracing
from ag2 import Agent, MemoryStream
from ag2.config import OpenAIConfig
from ag2.events import ModelMessage, ModelRequest, ModelResponse, TextInput
from ag2.middleware.builtin import TelemetryMiddleware


def agent(prompt=(), tools=(), streaming=False):
    config = OpenAIConfig(
        c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS, streaming=streaming, max_retries=0
    )
    telemetry = TelemetryMiddleware(
        agent_name=c.AGENT, span_attributes={"session.id": c.SESSION, "user.id": c.USER}
    )
    return Agent(c.AGENT, prompt=prompt, config=config, tools=tools, middleware=[telemetry])


async def talk():
    await agent(c.SYSTEM, [c.get_forecast]).ask(c.QUESTION)
    *earlier, (_, question) = c.PACKING_TURNS
    stream = MemoryStream()
    await stream.history.replace(
        ModelRequest([TextInput(text)]) if role == "user" else ModelResponse(ModelMessage(text))
        for role, text in earlier
    )
    await agent(c.PACKING_SYSTEM, streaming=True).ask(question, stream=stream)
    with suppress(openai.RateLimitError):
        await agent().ask(c.REFUSED)


tracing.start()
asyncio.run(talk())
