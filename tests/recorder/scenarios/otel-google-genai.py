# /// script
# dependencies = [
#     "google-genai==2.34.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-instrumentation-google-genai==1.3b0",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT = "span_only"
# ///
import tracing
from opentelemetry.instrumentation.google_genai import GoogleGenAiSdkInstrumentor
from providers import talk_gemini

tracing.start()
GoogleGenAiSdkInstrumentor().instrument()
with tracing.request():
    talk_gemini()
