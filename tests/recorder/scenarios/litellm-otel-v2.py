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
import asyncio

import conversation as c
import litellm
import tracing
from providers import talk_openai

tracing.start()
litellm.callbacks = ["otel"]
known = {"user": c.USER, "litellm_session_id": c.SESSION}
runner = asyncio.Runner()


def waited_for(send):
    """This callback reports only what is sent with asyncio, and does so in a task of its own."""

    async def whole(request):
        try:
            reply = await send(**request, **known)
            return [chunk async for chunk in reply] if request.get("stream") else reply
        finally:
            await asyncio.sleep(1)

    return lambda **request: runner.run(whole(request))


with tracing.request(), runner:
    talk_openai(waited_for(litellm.acompletion), waited_for(litellm.aembedding), litellm.RateLimitError)
