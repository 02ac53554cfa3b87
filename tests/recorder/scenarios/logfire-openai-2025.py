# /// script
# dependencies = [
#     "logfire==3.25.0",
#     "openai==1.98.0",
# ]
# ///
import logfire
import openai
import tracing
from providers import talk_openai

logfire.configure(send_to_logfire=False, console=False, metrics=False, scrubbing=False)
logfire.instrument_openai()
client = openai.OpenAI()
with tracing.request():
    talk_openai(client.chat.completions.create, client.embeddings.create, openai.RateLimitError)
