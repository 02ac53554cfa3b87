# /// script
# dependencies = [
#     "google-genai==3.12.0",
#     "httpx==0.29.0",
#     "traceloop-sdk==0.62.4",
# ]
# [tool.environment]
# TRACELOOP_BASE_URL = "{collector}"
# TRACELOOP_METRICS_ENABLED = "false"
# ///
import conversation as c
from providers import talk_gemini
from traceloop.sdk import Traceloop
from traceloop.sdk.decorators import workflow

Traceloop.init(app_name="travel-desk", telemetry_enabled=False)
Traceloop.set_association_properties({"session_id": c.SESSION, "user_id": c.USER})
workflow()(talk_gemini)()
