# /// script
# dependencies = [
#     "litellm==1.113.5",
#     "openai==3.74.1",
#     "opentelemetry-exporter-otlp-proto-http==1.45.2",
#     "opentelemetry-sdk==1.45.2",
# ]
# [tool.environment]
# LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS = "true"
# LITELLM_LOCAL_AUTOROUTER_PRESETS = "true"
# LITELLM_LOCAL_BLOG_POSTS = "true"
# LITELLM_LOCAL_MODEL_COST_MAP = "true"
# LITELLM_LOCAL_POLICY_TEMPLATES = "true"
# LITELLM_OTEL_V2 = "true"
# OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT = "span_only"
# ///
import time
from functools import partial

import conversation as c
import litellm
import tracing
from providers import talk_openai

tracing.start()
litellm.callbacks = ["otel"]
known = {"user": c.USER, "litellm_session_id": c.SESSION}
with tracing.request():
    talk_openai(
        partial(litellm.completion, **known), partial(litellm.embedding, **known), litellm.RateLimitError
    )
time.sleep(3)  # LiteLLM runs its callbacks on other threads
