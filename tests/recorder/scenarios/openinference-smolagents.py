# /// script
# dependencies = [
#     "openai==3.74.1",
#     "openinference-instrumentation-smolagents==0.1.43",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
#     "smolagents==1.26.0",
# ]
# [tool.environment]
# HF_HUB_DISABLE_TELEMETRY = "1"
# HF_HUB_OFFLINE = "1"
# ///
from contextlib import suppress

import conversation as c
import openai
import tracing
from openinference.instrumentation import using_attributes
from openinference.instrumentation.smolagents import SmolagentsInstrumentor
from smolagents import OpenAIModel, Tool, ToolCallingAgent
from smolagents.agents import EMPTY_PROMPT_TEMPLATES


class Forecast(Tool):
    name, description, output_type = c.TOOL["name"], c.TOOL["description"], "string"
    inputs = {"city": {"type": "string", "description": "Its name."}}

    def forward(self, city):
        return c.get_forecast(city)


def messages(*turns):
    return [{"role": role, "content": [{"type": "text", "text": text}]} for role, text in turns]


tracing.start()
SmolagentsInstrumentor().instrument()
model = OpenAIModel(c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS, retry=False)
closing = {"pre_messages": c.SYSTEM, "post_messages": "Answer now."}
prompts = EMPTY_PROMPT_TEMPLATES | {"system_prompt": c.SYSTEM, "final_answer": closing}

with using_attributes(session_id=c.SESSION, user_id=c.USER):
    # The scripted model never calls `final_answer`. Out of steps, the agent asks for plain text.
    ToolCallingAgent([Forecast()], model, prompts, max_steps=1, verbosity_level=-1).run(c.QUESTION)
    list(model.generate_stream(messages(("system", c.PACKING_SYSTEM), *c.PACKING_TURNS)))
    with suppress(openai.RateLimitError):
        model.generate(messages(("user", c.REFUSED)))
