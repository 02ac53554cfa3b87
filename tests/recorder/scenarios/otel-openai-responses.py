# /// script
# dependencies = [
#     "openai==3.74.1",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-instrumentation-genai-openai==1.3b0",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT = "span_and_event"
# ///
import json
from contextlib import suppress
from functools import partial

import conversation as c
import openai
import tracing
from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor

tracing.start()
OpenAIInstrumentor().instrument()
options = {"model": c.MODEL, "temperature": c.TEMPERATURE, "max_output_tokens": c.MAX_TOKENS}
respond = partial(openai.OpenAI().responses.create, **options)
planning = {"instructions": c.SYSTEM, "tools": [c.TOOL | {"type": "function", "parameters": c.SCHEMA}]}
question = {"role": "user", "content": c.QUESTION}

with tracing.request():
    [call] = respond(input=[question], **planning).output
    forecast = c.get_forecast(**json.loads(call.arguments))
    result = {"type": "function_call_output", "call_id": call.call_id, "output": forecast}
    respond(input=[question, call, result], **planning)
    history = [{"role": role, "content": text} for role, text in c.PACKING_TURNS]
    list(respond(input=history, instructions=c.PACKING_SYSTEM, stream=True))
    with suppress(openai.RateLimitError):
        respond(input=c.REFUSED)
