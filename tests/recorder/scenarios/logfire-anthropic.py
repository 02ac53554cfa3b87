# /// script
# dependencies = [
#     "anthropic==2.23.0",
#     "logfire==6.2.0",
# ]
# ///
import logfire
import tracing
from providers import talk_anthropic

logfire.configure(send_to_logfire=False, console=False, metrics=False, scrubbing=False)
logfire.instrument_anthropic()
with tracing.request():
    talk_anthropic()
