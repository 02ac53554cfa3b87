# /// script
# dependencies = [
#     "fi-instrumentation-otel==1.1.0",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
#     "traceai-openai==0.1.10",
# ]
# [tool.environment]
# FI_BASE_URL = "{collector}"
# FI_GRPC_URL = "{collector}"
# ///
import conversation as c
import openai
import tracing
from fi_instrumentation import using_attributes
from opentelemetry import trace
from providers import talk_openai
from traceai_openai import OpenAIInstrumentor

tracing.start()
OpenAIInstrumentor().instrument(tracer_provider=trace.get_tracer_provider())
client = openai.OpenAI()
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    talk_openai(client.chat.completions.create, client.embeddings.create, openai.RateLimitError)
