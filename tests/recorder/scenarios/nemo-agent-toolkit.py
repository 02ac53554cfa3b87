# /// script
# dependencies = [
#     "nvidia-nat-langchain[openai]==1.9.0",
#     "nvidia-nat-opentelemetry==1.9.0",
#     # Without the profiler, model calls have no spans.
#     "nvidia-nat-profiler==1.9.0",
# ]
# [tool.environment]
# NAT_TELEMETRY_ENABLED = "false"
# ///
import asyncio
import json
import os
from contextlib import suppress
from pathlib import Path

import conversation as c
import openai
from nat.builder.function_info import FunctionInfo
from nat.cli.register_workflow import register_function
from nat.data_models.api_server import ChatRequest
from nat.data_models.function import FunctionBaseConfig
from nat.runtime.loader import load_workflow


class ForecastConfig(FunctionBaseConfig, name="forecast"):
    pass


@register_function(config_type=ForecastConfig)
async def forecast(config, builder):
    async def get_forecast(city: str) -> str:
        return c.get_forecast(city)

    yield FunctionInfo.from_fn(get_forecast, description=c.TOOL["description"])


def configure():
    endpoint = os.environ["OTEL_EXPORTER_OTLP_ENDPOINT"] + "/v1/traces"
    exporter = {"_type": "otelcollector", "endpoint": endpoint, "project": os.environ["OTEL_SERVICE_NAME"]}
    model = {"model_name": c.MODEL, "temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS}
    agent = {"llm_name": "model", "tool_names": [c.TOOL["name"]], "system_prompt": c.SYSTEM}
    config = {
        "general": {"telemetry": {"tracing": {"collector": exporter}}},
        "functions": {c.TOOL["name"]: {"_type": "forecast"}},
        "llms": {"model": {"_type": "openai", "do_auto_retry": False} | model},
        "workflow": {"_type": "tool_calling_agent", "name": c.AGENT} | agent,
    }
    Path("config.yml").write_text(json.dumps(config))
    return "config.yml"


async def ask(workflow, turns, stream=False):
    request = ChatRequest(messages=[{"role": role, "content": text} for role, text in turns])
    async with (
        workflow.session(user_id=c.USER, conversation_id=c.SESSION) as session,
        session.run(request) as runner,
    ):
        return [chunk async for chunk in runner.result_stream()] if stream else await runner.result()


async def talk():
    async with load_workflow(configure()) as workflow:
        await ask(workflow, [("user", c.QUESTION)])
        await ask(workflow, c.PACKING_TURNS, stream=True)
        with suppress(openai.RateLimitError):
            await ask(workflow, [("user", c.REFUSED)])
        await asyncio.sleep(1)  # spans are exported by tasks in the background


asyncio.run(talk())
