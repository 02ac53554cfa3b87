# /// script
# dependencies = [
#     "langchain-openai==1.8.11",
#     "langchain==1.7.0",
#     "langgraph==1.3.5",
#     "monocle-apptrace==0.8.15",
#     "openai==3.75.0",
#     "opentelemetry-instrumentation==0.67b1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# MONOCLE_EXPORTER = "otlp"
# ///
import conversation as c
from monocle_apptrace import monocle_trace_scope, setup_monocle_telemetry
from providers import talk_langchain

setup_monocle_telemetry(workflow_name="travel-desk")
with monocle_trace_scope("agentic.session", c.SESSION), monocle_trace_scope("user_id", c.USER):
    talk_langchain({})
