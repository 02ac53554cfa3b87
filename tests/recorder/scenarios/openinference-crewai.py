# /// script
# dependencies = [
#     "crewai==1.15.30",
#     "openinference-instrumentation-crewai==1.1.21",
#     "openinference-instrumentation-openai==0.1.81",
#     "opentelemetry-instrumentation==0.67b1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# CREWAI_DISABLE_TELEMETRY = "true"
# CREWAI_DISABLE_VERSION_CHECK = "true"
# CREWAI_TRACING_ENABLED = "false"
# ///
from contextlib import suppress

import conversation as c
import openai
import tracing
from crewai import LLM, Agent, Crew, Task
from crewai.tools import tool
from openinference.instrumentation import using_attributes
from openinference.instrumentation.crewai import CrewAIInstrumentor
from openinference.instrumentation.openai import OpenAIInstrumentor


def kick_off(backstory, task, tools=(), **options):
    llm = LLM(model=c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS, **options)
    agent = Agent(role=c.AGENT, goal="Help.", backstory=backstory, llm=llm, tools=tools, max_retry_limit=0)
    Crew(agents=[agent], tasks=[Task(description=task, expected_output="A sentence.", agent=agent)]).kickoff()


tracing.start()
CrewAIInstrumentor().instrument()
OpenAIInstrumentor().instrument()  # CrewAI's own instrumentor leaves model calls to the provider's
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    kick_off(c.SYSTEM, c.QUESTION, [tool(c.get_forecast)])
    kick_off(c.PACKING_SYSTEM, c.PACKING_TURNS[-1][1], stream=True)
    with suppress(openai.RateLimitError):
        kick_off(c.SYSTEM, c.REFUSED)
