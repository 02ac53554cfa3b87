# /// script
# dependencies = [
#     "httpx==0.29.0",
#     "llama-index-core==0.14.26",
#     "llama-index-embeddings-openai==0.8.0",
#     "llama-index-llms-openai==0.9.1",
#     "openai==3.74.1",
#     "traceloop-sdk==0.62.4",
# ]
# [tool.environment]
# TRACELOOP_BASE_URL = "{collector}"
# TRACELOOP_METRICS_ENABLED = "false"
# OPENAI_API_BASE = "{model}/v1"
# ///
import conversation as c
from frameworks import talk_llama_index
from traceloop.sdk import Traceloop

Traceloop.init(app_name="travel-desk", telemetry_enabled=False)
Traceloop.set_association_properties({"session_id": c.SESSION, "user_id": c.USER})
talk_llama_index()
