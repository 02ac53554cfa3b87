"""The OpenAI Agents SDK, on the Responses API at OpenAI and on the chat API at other hosts."""

import agents
import openai
from drivers.formats import answer_type, responses_content
from shop import AWAITS_APPROVAL, FALLBACK_MODEL, MAX_CALLS, model_of


class Conversation:
    def __init__(self, shop, history):
        self._shop = shop
        self._items = [{"role": role, "content": text} for role, text in history]
        self._previous_id = self._paused = None

    async def ask(self, turn):
        if turn.agent.name is None:
            return await self._call_model(turn.agent, turn.question, turn)
        items = [*self._items, {"role": "user", "content": responses_content(turn.question, turn.image)}]
        try:
            return await self._run(self._agent(turn.agent, turn, model_of(turn)), items, turn)
        except openai.InternalServerError:
            if not turn.falls_back:
                raise
            return await self._run(self._agent(turn.agent, turn, FALLBACK_MODEL), items, turn)

    async def resume(self, turn):
        state = self._paused.to_state()
        for interruption in self._paused.interruptions:
            (state.approve if turn.approves else state.reject)(interruption)
        return await self._run(self._paused.last_agent, state, turn)

    async def _run(self, agent, given, turn):
        config = agents.RunConfig(group_id=turn.session_id, tool_not_found_behavior="return_error_to_model")
        options = {"run_config": config, "max_turns": MAX_CALLS}
        if turn.stored:
            options |= {"previous_response_id": self._previous_id, "auto_previous_response_id": True}
        if turn.stream:
            result = agents.Runner.run_streamed(agent, given, **options)
            async for event in result.stream_events():
                if (
                    turn.leaves
                    and event.type == "raw_response_event"
                    and event.data.type.endswith("text.delta")
                ):
                    result.cancel()
        else:
            result = await agents.Runner.run(agent, given, **options)
        if result.interruptions:
            self._paused = result
            return AWAITS_APPROVAL
        self._items, self._previous_id = (
            [] if turn.stored else result.to_input_list(),
            result.last_response_id,
        )
        return result.final_output

    async def _call_model(self, agent, question, turn):
        """The SDK has no plain call, so it is a run of an agent without tools."""
        model = self._model(turn, model_of(turn))
        plain = agents.Agent("assistant", instructions=agent.instructions, model=model)
        return (await agents.Runner.run(plain, question)).final_output

    def _model(self, turn, name):
        kind = agents.OpenAIChatCompletionsModel if turn.host else agents.OpenAIResponsesModel
        return kind(name, self._shop.openai_client(turn))

    def _agent(self, agent, turn, model):
        tools = [self._tool(tool, turn, model) for tool in agent.tools]
        return agents.Agent(
            agent.name,
            instructions=agent.instructions,
            model=self._model(turn, model),
            tools=tools + ([agents.WebSearchTool()] if agent.web_search else []),
            output_type=answer_type(turn),
            handoffs=[self._agent(agent.hands_off_to, turn, model)] if agent.hands_off_to else [],
        )

    def _tool(self, tool, turn, model):
        if not (tool.agent and tool.agent.name):
            function = self._shop.function(tool, turn, self._call_model)
            return agents.function_tool(function, needs_approval=tool.needs_approval)

        async def note(result):
            arguments = {tool.parameter: result.to_input_list()[0]["content"]}
            self._shop.note_run(tool, turn, arguments)["result"] = result.final_output
            return result.final_output

        inner = self._agent(tool.agent, turn, model)
        return inner.as_tool(tool.name, tool.description, custom_output_extractor=note)
