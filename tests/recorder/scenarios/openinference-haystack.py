# /// script
# dependencies = [
#     "haystack-ai==3.4.1",
#     "openai==3.74.1",
#     "openinference-instrumentation-haystack==0.1.46",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# HAYSTACK_TELEMETRY_ENABLED = "false"
# ///
from contextlib import suppress

import conversation as c
import openai
import tracing
from haystack.components.agents import Agent
from haystack.components.embedders import OpenAITextEmbedder
from haystack.components.generators.chat import OpenAIChatGenerator
from haystack.dataclasses import ChatMessage
from haystack.tools import tool
from openinference.instrumentation import using_attributes
from openinference.instrumentation.haystack import HaystackInstrumentor

tracing.start()
HaystackInstrumentor().instrument()
settings = {"temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS}
model = OpenAIChatGenerator(model=c.MODEL, generation_kwargs=settings)
turns = [("system", c.PACKING_SYSTEM), *c.PACKING_TURNS]
history = [ChatMessage.from_openai_dict_format({"role": role, "content": text}) for role, text in turns]

with using_attributes(session_id=c.SESSION, user_id=c.USER):
    agent = Agent(chat_generator=model, tools=[tool(c.get_forecast)], system_prompt=c.SYSTEM)
    agent.run([ChatMessage.from_user(c.QUESTION)])
    usage = {"stream_options": {"include_usage": True}}
    model.run(history, streaming_callback=lambda chunk: None, generation_kwargs=usage)
    OpenAITextEmbedder(model=c.EMBEDDING_MODEL).run(c.TO_EMBED)
    with suppress(openai.RateLimitError):
        model.run([ChatMessage.from_user(c.REFUSED)])
