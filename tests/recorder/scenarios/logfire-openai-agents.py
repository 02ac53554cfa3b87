# /// script
# dependencies = [
#     "logfire==6.2.0",
#     "openai-agents==0.28.0",
# ]
# ///
import agents
import logfire
import tracing
from frameworks import talk_openai_agents

logfire.configure(send_to_logfire=False, console=False, metrics=False, scrubbing=False)
agents.set_trace_processors([])  # its own would send to OpenAI
logfire.instrument_openai_agents()
with tracing.request():
    talk_openai_agents()
