# /// script
# dependencies = [
#     "llama-index-core==0.14.26",
#     "llama-index-embeddings-openai==0.8.0",
#     "llama-index-llms-openai==0.9.1",
#     "llama-index-observability-otel==0.7.0",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.2",
# ]
# [tool.environment]
# OPENAI_API_BASE = "{model}/v1"
# ///
import conversation as c
from frameworks import talk_llama_index
from llama_index.core.instrumentation.dispatcher import instrument_tags
from llama_index.observability.otel import LlamaIndexOpenTelemetry
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter

LlamaIndexOpenTelemetry(
    service_name_or_resource="travel-desk", span_exporter=OTLPSpanExporter()
).start_registering()
with instrument_tags({"session_id": c.SESSION, "user_id": c.USER}):
    talk_llama_index(streaming=False)
