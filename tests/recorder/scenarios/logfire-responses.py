# /// script
# dependencies = [
#     "logfire==6.2.0",
#     "openai==3.74.1",
# ]
# ///
import logfire
import tracing
from providers import talk_responses

logfire.configure(send_to_logfire=False, console=False, metrics=False, scrubbing=False)
logfire.instrument_openai()
with tracing.request():
    talk_responses()
