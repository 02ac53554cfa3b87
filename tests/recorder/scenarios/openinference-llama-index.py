# /// script
# dependencies = [
#     "llama-index-core==0.14.26",
#     "llama-index-embeddings-openai==0.8.0",
#     "llama-index-llms-openai==0.9.1",
#     "openai==3.74.1",
#     "openinference-instrumentation-llama-index==4.6.1",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# OPENAI_API_BASE = "{model}/v1"
# ///
import asyncio
from contextlib import suppress

import conversation as c
import openai
import tracing
from llama_index.core.agent.workflow import FunctionAgent
from llama_index.core.llms import ChatMessage
from llama_index.embeddings.openai import OpenAIEmbedding
from llama_index.llms.openai import OpenAI
from openinference.instrumentation import using_attributes
from openinference.instrumentation.llama_index import LlamaIndexInstrumentor


async def talk():
    llm = OpenAI(model=c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS, max_retries=0)
    await FunctionAgent(name=c.AGENT, llm=llm, tools=[c.get_forecast], system_prompt=c.SYSTEM).run(c.QUESTION)
    history = [
        ChatMessage(text, role=role) for role, text in [("system", c.PACKING_SYSTEM), *c.PACKING_TURNS]
    ]
    list(llm.stream_chat(history, stream_options={"include_usage": True}))
    OpenAIEmbedding(model=c.EMBEDDING_MODEL).get_text_embedding(c.TO_EMBED)
    with suppress(openai.RateLimitError):
        llm.chat([ChatMessage(c.REFUSED)])


tracing.start()
LlamaIndexInstrumentor().instrument()
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    asyncio.run(talk())
