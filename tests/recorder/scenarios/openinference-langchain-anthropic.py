# /// script
# dependencies = [
#     "langchain-anthropic==1.9.1",
#     "langchain==1.7.0",
#     "langgraph==1.3.5",
#     "openinference-instrumentation-langchain==0.1.90",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# ///
import conversation as c
import tracing
from openinference.instrumentation.langchain import LangChainInstrumentor
from providers import talk_langchain_anthropic

tracing.start()
LangChainInstrumentor().instrument()
talk_langchain_anthropic({"metadata": {"session_id": c.SESSION, "user_id": c.USER}})
