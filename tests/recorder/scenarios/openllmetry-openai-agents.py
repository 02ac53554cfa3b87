# /// script
# dependencies = [
#     "httpx==0.29.0",
#     "openai-agents==0.28.0",
#     "traceloop-sdk==0.62.4",
# ]
# [tool.environment]
# TRACELOOP_BASE_URL = "{collector}"
# TRACELOOP_METRICS_ENABLED = "false"
# ///
import agents
import conversation as c
from frameworks import talk_openai_agents
from traceloop.sdk import Traceloop

agents.set_trace_processors([])  # its own would send to OpenAI
Traceloop.init(app_name="travel-desk", telemetry_enabled=False)
Traceloop.set_association_properties({"session_id": c.SESSION, "user_id": c.USER})
talk_openai_agents()
