# /// script
# dependencies = [
#     "openai==3.75.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.2",
#     "pipecat-ai==1.15.0",
# ]
# [tool.environment]
# LOGURU_LEVEL = "WARNING"
# ///
import asyncio

import conversation as c
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from pipecat.adapters.llm.schemas.function_schema import FunctionSchema
from pipecat.adapters.llm.schemas.tools_schema import ToolsSchema
from pipecat.frames.frames import EndFrame, LLMRunFrame
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineParams, PipelineWorker
from pipecat.processors.aggregators.llm_context import LLMContext
from pipecat.processors.aggregators.llm_response_universal import LLMContextAggregatorPair
from pipecat.services.openai.llm import OpenAILLMService
from pipecat.utils.tracing.setup import setup_tracing
from pipecat.workers.runner import WorkerRunner


async def get_forecast(call):
    await call.result_callback(c.get_forecast(**call.arguments))


async def converse(system, turns, **context):
    """A voice pipeline without its transport and speech services."""
    settings = OpenAILLMService.Settings(
        model=c.MODEL, system_instruction=system, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS
    )
    llm = OpenAILLMService(settings=settings)
    llm.register_function(c.TOOL["name"], get_forecast)
    user, assistant = LLMContextAggregatorPair(
        LLMContext([{"role": role, "content": text} for role, text in turns], **context)
    )
    worker = PipelineWorker(
        Pipeline([user, llm, assistant]),
        params=PipelineParams(enable_metrics=True, enable_usage_metrics=True),
        enable_tracing=True,
        conversation_id=c.SESSION,
        additional_span_attributes={"user.id": c.USER},
    )

    @assistant.event_handler("on_assistant_turn_stopped")
    async def end_after_reply(_, message):
        if message.content:
            await worker.queue_frame(EndFrame())

    @worker.event_handler("on_pipeline_error")
    async def end_after_error(*_):
        await worker.queue_frame(EndFrame())

    await worker.queue_frame(LLMRunFrame())
    runner = WorkerRunner()
    await runner.add_workers(worker)
    await asyncio.wait_for(runner.run(), 40)


async def talk():
    tool = FunctionSchema(**c.TOOL, properties=c.SCHEMA["properties"], required=c.SCHEMA["required"])
    await converse(c.SYSTEM, [("user", c.QUESTION)], tools=ToolsSchema([tool]))
    await converse(c.PACKING_SYSTEM, c.PACKING_TURNS)
    await converse(c.SYSTEM, [("user", c.REFUSED)])


setup_tracing("travel-desk", OTLPSpanExporter())
asyncio.run(talk())
