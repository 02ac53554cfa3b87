# /// script
# dependencies = [
#     "google-genai==3.12.0",
#     "openinference-instrumentation-google-genai==1.4.14",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# ///
import conversation as c
import tracing
from openinference.instrumentation import using_attributes
from openinference.instrumentation.google_genai import GoogleGenAIInstrumentor
from providers import talk_gemini

tracing.start()
GoogleGenAIInstrumentor().instrument()
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    talk_gemini()
