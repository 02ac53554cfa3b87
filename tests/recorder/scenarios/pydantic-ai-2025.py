# /// script
# dependencies = [
#     "openai==1.98.0",
#     "opentelemetry-exporter-otlp-proto-http==1.36.0",
#     "opentelemetry-sdk==1.36.0",
#     "pydantic-ai-slim==0.4.11",
# ]
# ///
import asyncio
from contextlib import suppress

import conversation as c
import tracing
from pydantic_ai import Agent
from pydantic_ai.exceptions import ModelHTTPError
from pydantic_ai.messages import ModelRequest, ModelResponse, SystemPromptPart, TextPart, UserPromptPart


def agent(**options):
    settings = {"temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS}
    return Agent(f"openai:{c.MODEL}", name=c.AGENT, model_settings=settings, instrument=True, **options)


async def talk():
    await agent(system_prompt=c.SYSTEM, tools=[c.get_forecast]).run(c.QUESTION)
    *earlier, (_, last) = c.PACKING_TURNS
    history = [ModelRequest([SystemPromptPart(c.PACKING_SYSTEM)])]
    for role, text in earlier:
        history.append(
            ModelRequest([UserPromptPart(text)]) if role == "user" else ModelResponse([TextPart(text)])
        )
    async with agent().run_stream(last, message_history=history) as stream:
        await stream.get_output()
    with suppress(ModelHTTPError):
        await agent().run(c.REFUSED)


tracing.start()
with tracing.request():
    asyncio.run(talk())
