# /// script
# dependencies = [
#     "anthropic==2.23.0",
#     "httpx==0.29.0",
#     "traceloop-sdk==0.62.4",
# ]
# [tool.environment]
# TRACELOOP_BASE_URL = "{collector}"
# TRACELOOP_METRICS_ENABLED = "false"
# ///
import conversation as c
from providers import talk_anthropic
from traceloop.sdk import Traceloop
from traceloop.sdk.decorators import agent, tool

Traceloop.init(app_name="travel-desk", telemetry_enabled=False)
Traceloop.set_association_properties({"session_id": c.SESSION, "user_id": c.USER})
c.get_forecast = tool()(c.get_forecast)
agent(name=c.AGENT)(talk_anthropic)()
