# /// script
# dependencies = [
#     # Its tracing imports only if every provider's SDK is there.
#     "mirascope[anthropic,google,openai,ops]==2.8.2",
#     "openai==2.54.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# MIRASCOPE_BASE_URL = "{collector}"
# ///
from contextlib import suppress

import conversation as c
import tracing
from mirascope import llm, ops
from opentelemetry import trace

tracing.start()
ops.configure(tracer_provider=trace.get_tracer_provider())
ops.instrument_llm()
model = llm.Model(f"openai/{c.MODEL}", temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS)


@ops.trace
def plan():
    messages = [llm.messages.system(c.SYSTEM), llm.messages.user(c.QUESTION)]
    asked = model.call(messages, tools=[llm.tool(c.get_forecast)])
    return asked.resume(asked.execute_tools()).text()


@ops.trace
def pack():
    history = [
        llm.messages.user(text)
        if role == "user"
        else llm.messages.assistant(text, model_id=None, provider_id=None)
        for role, text in c.PACKING_TURNS
    ]
    return "".join(model.stream([llm.messages.system(c.PACKING_SYSTEM), *history]).text_stream())


@ops.trace
def book():
    return model.call(c.REFUSED).text()


with ops.session(id=c.SESSION):
    plan()
    pack()
    with suppress(llm.RateLimitError):
        book()
