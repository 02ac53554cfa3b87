# /// script
# dependencies = [
#     "llama-index-core==0.14.26",
#     "llama-index-embeddings-openai==0.8.0",
#     "llama-index-llms-openai==0.9.1",
#     "openai==3.74.1",
#     "openinference-instrumentation-llama-index==4.6.1",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# OPENAI_API_BASE = "{model}/v1"
# ///
import conversation as c
import tracing
from frameworks import talk_llama_index
from openinference.instrumentation import using_attributes
from openinference.instrumentation.llama_index import LlamaIndexInstrumentor

tracing.start()
LlamaIndexInstrumentor().instrument()
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    talk_llama_index()
