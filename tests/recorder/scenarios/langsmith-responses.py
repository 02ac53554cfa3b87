# /// script
# dependencies = [
#     "langsmith==0.18.0",
#     "openai==3.74.1",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# LANGSMITH_TRACING = "true"
# LANGSMITH_TRACING_MODE = "otel"
# LANGSMITH_ENDPOINT = "{collector}"
# LANGSMITH_API_KEY = "unused"
# ///
import conversation as c
import langsmith
import openai
import tracing
from langsmith.wrappers import wrap_openai
from providers import talk_responses

tracing.start()
client, runs = wrap_openai(openai.OpenAI()), langsmith.Client(info={})
with langsmith.tracing_context(client=runs, metadata={"session_id": c.SESSION, "user_id": c.USER}):
    langsmith.traceable(lambda: talk_responses(client), name="talk")()
runs.flush()
