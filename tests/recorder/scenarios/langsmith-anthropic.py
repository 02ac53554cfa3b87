# /// script
# dependencies = [
#     "anthropic==2.23.0",
#     "langsmith==0.18.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# LANGSMITH_TRACING = "true"
# LANGSMITH_TRACING_MODE = "otel"
# LANGSMITH_ENDPOINT = "{collector}"
# LANGSMITH_API_KEY = "unused"
# ///
import anthropic
import conversation as c
import langsmith
import tracing
from langsmith.wrappers import wrap_anthropic
from providers import talk_anthropic

tracing.start()
client, runs = wrap_anthropic(anthropic.Anthropic()), langsmith.Client(info={})
with langsmith.tracing_context(client=runs, metadata={"session_id": c.SESSION, "user_id": c.USER}):
    langsmith.traceable(lambda: talk_anthropic(client), name="talk")()
runs.flush()
