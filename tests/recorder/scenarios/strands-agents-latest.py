# /// script
# dependencies = [
#     "openai==3.74.1",
#     "opentelemetry-exporter-otlp-proto-http",
#     "strands-agents==1.69.0",
# ]
# [tool.environment]
# OTEL_SEMCONV_STABILITY_OPT_IN = "gen_ai_latest_experimental,gen_ai_tool_definitions"
# ///
from contextlib import suppress
from functools import partial

import conversation as c
import tracing
from strands import Agent, tool
from strands.models.openai import OpenAIModel
from strands.types.exceptions import ModelThrottledException

tracing.start()
model = OpenAIModel(model_id=c.MODEL, params={"temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS})
agent = partial(Agent, model, name=c.AGENT, callback_handler=None, retry_strategy=None)
*earlier, (_, last) = c.PACKING_TURNS
history = [{"role": role, "content": [{"text": text}]} for role, text in earlier]
with tracing.request():
    agent(system_prompt=c.SYSTEM, tools=[tool(c.get_forecast)])(c.QUESTION)
    agent(system_prompt=c.PACKING_SYSTEM, messages=history)(last)
    with suppress(ModelThrottledException):
        agent()(c.REFUSED)
