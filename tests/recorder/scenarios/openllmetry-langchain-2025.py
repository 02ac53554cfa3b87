# /// script
# dependencies = [
#     "langchain-core==0.3.66",
#     "langchain-openai==0.3.25",
#     "langchain==0.3.26",
#     "langgraph-checkpoint==2.1.0",
#     "langgraph-prebuilt==0.2.2",
#     "langgraph==0.4.8",
#     "openai==1.90.0",
#     "traceloop-sdk==0.40.14",
#     "wrapt==1.17.3",
# ]
# [tool.environment]
# TRACELOOP_BASE_URL = "{collector}"
# TRACELOOP_METRICS_ENABLED = "false"
# TRACELOOP_TELEMETRY = "false"
# ///
from contextlib import suppress

import conversation as c
import openai
from langchain_openai import ChatOpenAI
from langgraph.prebuilt import create_react_agent
from traceloop.sdk import Traceloop

Traceloop.init(app_name="travel-desk", telemetry_enabled=False)
Traceloop.set_association_properties({"session_id": c.SESSION, "user_id": c.USER})
model = ChatOpenAI(
    model=c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS, stream_usage=True, max_retries=0
)
create_react_agent(model, [c.get_forecast], prompt=c.SYSTEM).invoke({"messages": [("user", c.QUESTION)]})
list(model.stream([("system", c.PACKING_SYSTEM), *c.PACKING_TURNS]))
with suppress(openai.RateLimitError):
    model.invoke(c.REFUSED)
