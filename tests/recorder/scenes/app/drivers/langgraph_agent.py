"""LangChain's `create_agent`, which runs on LangGraph. A checkpointer keeps the conversation."""

import functools
from contextlib import aclosing

from drivers.formats import answer_type, chat_content
from langchain.agents import create_agent
from langchain.agents.middleware import HumanInTheLoopMiddleware, ModelFallbackMiddleware, ToolErrorMiddleware
from langchain.agents.structured_output import ProviderStrategy
from langchain.tools import ToolRuntime, tool
from langchain_core.caches import InMemoryCache
from langchain_core.messages import ToolMessage
from langchain_openai import AzureChatOpenAI, ChatOpenAI
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.graph import START, MessagesState, StateGraph
from langgraph.types import Command, interrupt
from shop import AWAITS_APPROVAL, AZURE_API_VERSION, FALLBACK_MODEL, hand_off_name, model_of


class Conversation:
    def __init__(self, shop, history):
        self._shop = shop
        self._unsent = [tuple(message) for message in history]
        self._checkpoints, self._cache = InMemorySaver(), InMemoryCache()

    async def ask(self, turn):
        if turn.agent.name is None:
            return await self._consult(turn.agent, turn.question, turn, self._config(turn))
        messages, self._unsent = [*self._unsent, ("user", chat_content(turn.question, turn.image))], []
        return await self._run({"messages": messages}, turn)

    async def resume(self, turn):
        decision = {"type": "approve" if turn.approves else "reject"}
        return await self._run(Command(resume={"decisions": [decision]}), turn)

    def _config(self, turn):
        callbacks = self._shop.instrumentation.langchain_callbacks()
        return {"callbacks": callbacks, "configurable": {"thread_id": turn.session_id}}

    async def _run(self, given, turn):
        graph, config = self._graph(turn), self._config(turn)
        if not turn.stream:
            state = await graph.ainvoke(given, config)
            return AWAITS_APPROVAL if "__interrupt__" in state else state["messages"][-1].text
        async with aclosing(graph.astream(given, config, stream_mode="messages")) as stream:
            async for message, _ in stream:
                if message.text and turn.leaves:
                    break
        return message.text

    async def _consult(self, agent, question, turn, config=None):
        if agent.name is None:
            messages = [("system", agent.instructions), ("user", question)]
            return (await self._model(turn, model_of(turn)).ainvoke(messages, config)).text
        state = await self._agent(agent, turn).ainvoke({"messages": [("user", question)]})
        return state["messages"][-1].text

    def _graph(self, turn):
        first, second = turn.agent, turn.agent.hands_off_to
        if second is None:
            return self._agent(first, turn, self._checkpoints)
        graph = StateGraph(MessagesState).add_edge(START, first.name)
        graph.add_node(first.name, self._agent(first, turn), destinations=(second.name,))
        graph.add_node(second.name, self._agent(second, turn))
        return graph.compile(self._checkpoints)

    def _agent(self, agent, turn, checkpointer=None):
        tools = [self._tool(each, turn) for each in agent.tools]
        tools += [_hand_off(agent)] if agent.hands_off_to else []
        tools += [{"type": "web_search"}] if agent.web_search else []
        middleware = []
        if guarded := {each.name: True for each in agent.tools if each.needs_approval}:
            middleware.append(HumanInTheLoopMiddleware(guarded))
        if any(each.error for each in agent.tools):
            middleware.append(ToolErrorMiddleware(lambda error, _: f"Error: {error}"))
        if turn.falls_back:
            middleware.append(ModelFallbackMiddleware(self._model(turn, FALLBACK_MODEL)))
        return create_agent(
            self._model(turn, model_of(turn)),
            tools,
            system_prompt=agent.instructions,
            middleware=middleware,
            response_format=ProviderStrategy(answer_type(turn)) if turn.answer_fields else None,
            checkpointer=checkpointer,
            name=agent.name,
        )

    def _tool(self, scripted, turn):
        function = self._shop.function(scripted, turn, self._consult)

        @functools.wraps(function)
        async def run_once_approved(**arguments):
            # The first attempt ends here, before the shop notes a run.
            [decision] = interrupt(arguments)["decisions"]
            return await function(**arguments) if decision["type"] == "approve" else "A person refused this."

        return tool(run_once_approved if scripted.interrupts else function)

    def _model(self, turn, name):
        options, host = self._shop.client_options(turn), turn.host
        options["http_async_client"] = options.pop("http_client")
        options |= {"stream_usage": True, "n": turn.choices, "cache": self._cache if turn.cached else None}
        if host and host.azure:
            options |= {
                "azure_endpoint": host.url,
                "azure_deployment": name,
                "api_version": AZURE_API_VERSION,
            }
            return AzureChatOpenAI(model=name, **options)
        return ChatOpenAI(
            model=name,
            base_url=host and host.url,
            use_responses_api=turn.stored or turn.agent.web_search,
            use_previous_response_id=turn.stored,
            **options,
        )


def _hand_off(agent):
    @tool(hand_off_name(agent))
    async def transfer(runtime: ToolRuntime) -> Command:
        """Pass the customer on."""
        result = ToolMessage("Transferred.", tool_call_id=runtime.tool_call_id, name=hand_off_name(agent))
        update = {"messages": [*runtime.state["messages"], result]}
        return Command(goto=agent.hands_off_to.name, graph=Command.PARENT, update=update)

    return transfer
