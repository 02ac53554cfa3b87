# /// script
# dependencies = [
#     "haystack-ai==3.4.1",
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-haystack==2.0.0",
#     "opentelemetry-sdk==1.46.2",
# ]
# [tool.environment]
# HAYSTACK_CONTENT_TRACING_ENABLED = "true"
# HAYSTACK_TELEMETRY_ENABLED = "false"
# ///
from contextlib import suppress

import conversation as c
import tracing
from haystack import Pipeline
from haystack.components.agents import Agent
from haystack.components.embedders import OpenAITextEmbedder
from haystack.components.generators.chat import OpenAIChatGenerator
from haystack.core.errors import PipelineRuntimeError
from haystack.dataclasses import ChatMessage
from haystack.tools import tool
from haystack_integrations.components.connectors.opentelemetry import OpenTelemetryConnector


def model(**options):
    settings = {"temperature": c.TEMPERATURE, "max_tokens": c.MAX_TOKENS} | options.pop("settings", {})
    return OpenAIChatGenerator(model=c.MODEL, generation_kwargs=settings, max_retries=0, **options)


def run(name, component, **inputs):
    """Haystack traces a component only in a pipeline, and has no session or user of its own."""
    pipeline = Pipeline()
    pipeline.add_component("tracer", OpenTelemetryConnector())
    pipeline.add_component(name, component)
    with tracing.request():
        pipeline.run({name: inputs})


tracing.start()
agent = Agent(chat_generator=model(), tools=[tool(c.get_forecast)], system_prompt=c.SYSTEM)
run(c.AGENT, agent, messages=[ChatMessage.from_user(c.QUESTION)])
turns = [("system", c.PACKING_SYSTEM), *c.PACKING_TURNS]
history = [ChatMessage.from_openai_dict_format({"role": role, "content": text}) for role, text in turns]
streaming = model(streaming_callback=lambda chunk: None, settings={"stream_options": {"include_usage": True}})
run("llm", streaming, messages=history)
run("embedder", OpenAITextEmbedder(model=c.EMBEDDING_MODEL), text=c.TO_EMBED)
with suppress(PipelineRuntimeError):
    run("llm", model(), messages=[ChatMessage.from_user(c.REFUSED)])
