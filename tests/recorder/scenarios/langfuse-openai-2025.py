# /// script
# dependencies = [
#     "langfuse==3.0.8",
#     "openai==1.98.0",
#     "wrapt==1.17.3",
# ]
# [tool.environment]
# LANGFUSE_HOST = "{collector}"
# LANGFUSE_PUBLIC_KEY = "unused"
# LANGFUSE_SECRET_KEY = "unused"
# ///
import conversation as c
from langfuse import get_client
from langfuse.openai import openai
from providers import talk_openai

client = openai.OpenAI()
with get_client().start_as_current_span(name="POST /ask") as root:
    root.update_trace(session_id=c.SESSION, user_id=c.USER)
    talk_openai(client.chat.completions.create, client.embeddings.create, openai.RateLimitError)
get_client().shutdown()
