# /// script
# dependencies = [
#     "langchain-openai==1.8.11",
#     "langchain==1.7.0",
#     "langfuse==5.3.0",
#     "langgraph==1.3.5",
#     "openai==3.74.1",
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
from providers import talk_langchain

metadata = {"langfuse_session_id": c.SESSION, "langfuse_user_id": c.USER}
talk_langchain({"callbacks": [CallbackHandler()], "metadata": metadata})
get_client().shutdown()
