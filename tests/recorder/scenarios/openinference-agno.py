# /// script
# dependencies = [
#     "agno==3.1.10",
#     "openai==3.74.1",
#     "openinference-instrumentation-agno==1.0.15",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# AGNO_TELEMETRY = "false"
# ///
import conversation as c
import tracing
from agno.agent import Agent
from agno.models.message import Message
from agno.models.openai import OpenAIChat
from openinference.instrumentation.agno import AgnoInstrumentor


def agent(**options):
    model = OpenAIChat(id=c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS)
    return Agent(model=model, name=c.AGENT, session_id=c.SESSION, user_id=c.USER, telemetry=False, **options)


tracing.start()
AgnoInstrumentor().instrument()
agent(system_message=c.SYSTEM, tools=[c.get_forecast]).run(c.QUESTION)
history = [Message(role=role, content=text) for role, text in c.PACKING_TURNS]
list(agent(system_message=c.PACKING_SYSTEM).run(history, stream=True))
agent().run(c.REFUSED)  # Agno returns the error as the run's status
