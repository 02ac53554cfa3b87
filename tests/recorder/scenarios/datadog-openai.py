# /// script
# dependencies = [
#     "ddtrace==4.16.1",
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
import openai
from ddtrace.llmobs import LLMObs
from ddtrace.llmobs.decorators import tool
from providers import talk_openai_sdk

LLMObs.enable(ml_app="travel-desk", agentless_enabled=False)
with LLMObs.agent(c.AGENT, session_id=c.SESSION):
    LLMObs.annotate(tags={"user_id": c.USER})
    talk_openai_sdk(tool(c.get_forecast), openai.OpenAI(max_retries=0))
