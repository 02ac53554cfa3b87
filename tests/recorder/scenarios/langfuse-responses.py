# /// script
# dependencies = [
#     "langfuse==5.3.0",
#     "openai==3.74.1",
# ]
# [tool.environment]
# LANGFUSE_BASE_URL = "{collector}"
# LANGFUSE_PUBLIC_KEY = "unused"
# LANGFUSE_SECRET_KEY = "unused"
# LANGFUSE_MEDIA_UPLOAD_ENABLED = "false"
# ///
import conversation as c
from langfuse import get_client, observe, propagate_attributes
from langfuse.openai import openai
from providers import talk_responses

with propagate_attributes(session_id=c.SESSION, user_id=c.USER):
    observe(talk_responses, capture_input=False)(openai.OpenAI())
get_client().shutdown()
