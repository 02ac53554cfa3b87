# /// script
# dependencies = [
#     "elastic-opentelemetry-instrumentation-openai==1.2.0",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT = "true"
# ///
import openai
import tracing
from opentelemetry.instrumentation.openai import OpenAIInstrumentor
from providers import talk_openai

tracing.start()
OpenAIInstrumentor().instrument()
client = openai.OpenAI()
with tracing.request():
    talk_openai(client.chat.completions.create, client.embeddings.create, openai.RateLimitError)
