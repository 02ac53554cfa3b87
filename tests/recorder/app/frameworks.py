"""The conversation through agent frameworks that several libraries instrument."""

import asyncio
from contextlib import suppress

import conversation as c


def talk_llama_index(streaming=True):
    import openai
    from llama_index.core.agent.workflow import FunctionAgent
    from llama_index.core.llms import ChatMessage
    from llama_index.embeddings.openai import OpenAIEmbedding
    from llama_index.llms.openai import OpenAI

    async def plan():
        planning = {"tools": [c.get_forecast], "system_prompt": c.SYSTEM, "streaming": streaming}
        await FunctionAgent(name=c.AGENT, llm=llm, **planning).run(c.QUESTION)

    llm = OpenAI(model=c.MODEL, temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS, max_retries=0)
    asyncio.run(plan())
    history = [
        ChatMessage(text, role=role) for role, text in [("system", c.PACKING_SYSTEM), *c.PACKING_TURNS]
    ]
    if streaming:
        list(llm.stream_chat(history, stream_options={"include_usage": True}))
    else:
        llm.chat(history)
    OpenAIEmbedding(model=c.EMBEDDING_MODEL).get_text_embedding(c.TO_EMBED)
    with suppress(openai.RateLimitError):
        llm.chat([ChatMessage(c.REFUSED)])


def talk_openai_agents():
    import openai
    from agents import Agent, ModelSettings, Runner, function_tool

    settings = ModelSettings(temperature=c.TEMPERATURE, max_tokens=c.MAX_TOKENS)
    agent = Agent(name=c.AGENT, model=c.MODEL, model_settings=settings)

    async def talk():
        await Runner.run(
            agent.clone(instructions=c.SYSTEM, tools=[function_tool(c.get_forecast)]), c.QUESTION
        )
        history = [{"role": role, "content": text} for role, text in c.PACKING_TURNS]
        async for _ in Runner.run_streamed(
            agent.clone(instructions=c.PACKING_SYSTEM), history
        ).stream_events():
            pass
        with suppress(openai.RateLimitError):
            await Runner.run(agent, c.REFUSED)

    asyncio.run(talk())
