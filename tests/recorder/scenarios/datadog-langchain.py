# /// script
# dependencies = [
#     "ddtrace==4.16.1",
#     "langchain-openai==1.8.11",
#     "langchain==1.7.0",
#     "langgraph==1.3.5",
#     "openai==3.75.0",
# ]
# [tool.environment]
# DD_CRASHTRACKING_ENABLED = "false"
# DD_INSTRUMENTATION_TELEMETRY_ENABLED = "false"
# DD_REMOTE_CONFIGURATION_ENABLED = "false"
# DD_TRACE_AGENT_URL = "{collector}"
# OTEL_TRACES_EXPORTER = "otlp"
# ///
import conversation as c
from ddtrace.llmobs import LLMObs
from providers import talk_langchain

LLMObs.enable(ml_app="travel-desk", agentless_enabled=False)
with LLMObs.workflow("ask", session_id=c.SESSION):
    LLMObs.annotate(tags={"user_id": c.USER})
    talk_langchain({})
