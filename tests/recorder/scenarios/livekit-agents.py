# /// script
# dependencies = [
#     "livekit-agents==1.8.10",
#     "livekit-plugins-openai==1.8.9",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.45.3",
#     "opentelemetry-sdk==1.45.3",
# ]
# ///
import asyncio
from contextlib import suppress

import conversation as c
import tracing
from livekit.agents import Agent, AgentSession, APIConnectOptions, APIError, ChatContext, function_tool
from livekit.agents.telemetry import set_tracer_provider
from livekit.agents.voice.agent_session import SessionConnectOptions
from livekit.plugins import openai
from opentelemetry import trace


@function_tool
async def get_forecast(city: str) -> str:
    """Forecast for a city."""
    return c.FORECAST


class Planner(Agent):
    """LiveKit ignores the id of an agent that is not of a subclass."""


async def ask(question, **agent):
    """A session without a room, as LiveKit's tests of agents run one: text in, text out."""
    model = openai.LLM(model=c.MODEL, temperature=c.TEMPERATURE, max_completion_tokens=c.MAX_TOKENS)
    once = SessionConnectOptions(llm_conn_options=APIConnectOptions(max_retry=0))
    async with AgentSession(
        llm=model, vad=None, turn_handling={"turn_detection": "manual"}, conn_options=once
    ) as session:
        await session.start(Planner(id=c.AGENT, **agent))
        await session.run(user_input=question)


def talk():
    asyncio.run(ask(c.QUESTION, instructions=c.SYSTEM, tools=[get_forecast]))
    *earlier, (_, question) = c.PACKING_TURNS
    history = ChatContext()
    for role, text in earlier:
        history.add_message(role=role, content=text)
    asyncio.run(ask(question, instructions=c.PACKING_SYSTEM, chat_ctx=history))
    with suppress(APIError):
        asyncio.run(ask(c.REFUSED, instructions=c.SYSTEM))


tracing.start()
set_tracer_provider(trace.get_tracer_provider(), metadata={"session.id": c.SESSION, "user.id": c.USER})
talk()
