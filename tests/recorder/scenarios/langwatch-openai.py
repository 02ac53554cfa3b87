# /// script
# dependencies = [
#     "langwatch==1.4.0",
#     "openai==3.75.0",
# ]
# [tool.environment]
# LANGWATCH_API_KEY = "unused"
# LANGWATCH_ENDPOINT = "{collector}"
# ///
import conversation as c
import langwatch
import openai
from providers import talk_openai_sdk

langwatch.setup()
client = openai.OpenAI(max_retries=0)
with langwatch.trace(
    name=c.AGENT, type="agent", metadata={"thread_id": c.SESSION, "user_id": c.USER}
) as trace:
    trace.autotrack_openai_calls(client)
    talk_openai_sdk(langwatch.span(type="tool")(c.get_forecast), client)
