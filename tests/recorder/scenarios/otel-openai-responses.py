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
import tracing
from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor
from providers import talk_responses

tracing.start()
OpenAIInstrumentor().instrument()
with tracing.request():
    talk_responses()
