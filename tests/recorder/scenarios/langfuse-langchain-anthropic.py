# /// script
# dependencies = [
#     "langchain-anthropic==1.9.1",
#     "langchain==1.7.0",
#     "langfuse==5.3.0",
#     "langgraph==1.3.5",
# ]
# [tool.environment]
# LANGFUSE_BASE_URL = "{collector}"
# LANGFUSE_PUBLIC_KEY = "unused"
# LANGFUSE_SECRET_KEY = "unused"
# LANGFUSE_MEDIA_UPLOAD_ENABLED = "false"
# ///
import conversation as c
from langfuse import get_client
from langfuse.langchain import CallbackHandler
from providers import talk_langchain_anthropic

metadata = {"langfuse_session_id": c.SESSION, "langfuse_user_id": c.USER}
talk_langchain_anthropic({"callbacks": [CallbackHandler()], "metadata": metadata})
get_client().shutdown()
