# /// script
# dependencies = [
#     "langchain-openai==1.8.11",
#     "langchain==1.7.0",
#     "langgraph==1.3.5",
#     "openai==3.74.1",
#     "openinference-instrumentation-langchain==0.1.90",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# ///
import conversation as c
import tracing
from openinference.instrumentation.langchain import LangChainInstrumentor
from providers import talk_langchain

tracing.start()
LangChainInstrumentor().instrument()
talk_langchain({"metadata": {"session_id": c.SESSION, "user_id": c.USER}}, use_responses_api=True)
