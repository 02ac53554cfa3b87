# /// script
# dependencies = [
#     "litellm==1.113.5",
#     "openinference-instrumentation-litellm==0.1.51",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS = "true"
# LITELLM_LOCAL_MODEL_COST_MAP = "true"
# ///
import conversation as c
import litellm
import tracing
from openinference.instrumentation import using_attributes
from openinference.instrumentation.litellm import LiteLLMInstrumentor
from providers import talk_openai

tracing.start()
LiteLLMInstrumentor().instrument()
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    talk_openai(litellm.completion, litellm.embedding, litellm.RateLimitError)
