# /// script
# dependencies = [
#     "agentops==0.4.21",
#     "openai-agents==0.28.0",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.44.0",  # with later ones, AgentOps exports nothing
#     "opentelemetry-sdk==1.44.0",
# ]
# [tool.environment]
# AGENTOPS_API_ENDPOINT = "{collector}"
# AGENTOPS_APP_URL = "{collector}"
# AGENTOPS_ENV_DATA_OPT_OUT = "true"
# AGENTOPS_EXPORTER_ENDPOINT = "{collector}/v1/traces"
# ///
import agentops
import agents  # noqa: F401  (AgentOps instruments what is already imported)
import conversation as c
from agentops.sdk import core
from frameworks import talk_openai_agents

# No setting redirects the metrics, which go to AgentOps's cloud.
metrics = core.OTLPMetricExporter
core.OTLPMetricExporter = lambda **_: metrics()
agentops.init(auto_start_session=False)
trace = agentops.start_trace("ask")
agentops.update_trace_metadata({"session_id": c.SESSION, "user_id": c.USER})
talk_openai_agents()
agentops.end_trace(trace)
