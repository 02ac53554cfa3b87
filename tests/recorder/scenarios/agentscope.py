# /// script
# dependencies = [
#     "agentscope==2.0.11",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# ///
import asyncio
import os
from contextlib import suppress

import conversation as c
import openai
import tracing
from agentscope.agent import Agent, InjectionConfig
from agentscope.credential import OpenAICredential
from agentscope.message import AssistantMsg, TextBlock, UserMsg
from agentscope.middleware import TracingMiddleware
from agentscope.model import OpenAIChatModel
from agentscope.permission import PermissionBehavior, PermissionDecision
from agentscope.state import AgentState
from agentscope.tool import FunctionTool, ToolChunk, Toolkit


def get_forecast(city: str) -> ToolChunk:
    """Forecast for a city."""
    return ToolChunk(content=[TextBlock(text=c.get_forecast(city))])


def agent(instructions, tools=None, stream=False):
    model = OpenAIChatModel(
        OpenAICredential(api_key="unused", base_url=os.environ["OPENAI_BASE_URL"]),
        c.MODEL,
        OpenAIChatModel.Parameters(temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS),
        stream=stream,
        max_retries=0,
    )
    return Agent(
        c.AGENT,
        instructions,
        model,
        Toolkit(tools),
        middlewares=[TracingMiddleware()],
        state=AgentState(session_id=c.SESSION),
        # The time would be added as the last message, which picks the model's reply.
        injection_config=InjectionConfig(inject_runtime_state=False),
    )


async def talk():
    allowed = PermissionDecision(behavior=PermissionBehavior.ALLOW, message="It only reads.")
    await agent(c.SYSTEM, [FunctionTool(get_forecast, permission=allowed)]).reply(UserMsg("user", c.QUESTION))
    history = [
        UserMsg("user", text) if role == "user" else AssistantMsg(c.AGENT, text)
        for role, text in c.PACKING_TURNS
    ]
    await agent(c.PACKING_SYSTEM, stream=True).reply(history)
    with suppress(openai.RateLimitError):
        await agent(c.SYSTEM).reply(UserMsg("user", c.REFUSED))


tracing.start()
asyncio.run(talk())
