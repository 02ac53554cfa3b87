# /// script
# dependencies = [
#     "boto3==1.45.5",
#     "httpx==0.29.0",
#     "traceloop-sdk==0.62.4",
# ]
# [tool.environment]
# TRACELOOP_BASE_URL = "{collector}"
# ///
import conversation as c
from providers import talk_bedrock
from traceloop.sdk import Traceloop

Traceloop.init(app_name="travel-desk", telemetry_enabled=False)
Traceloop.set_association_properties({"session_id": c.SESSION, "user_id": c.USER})
talk_bedrock()
