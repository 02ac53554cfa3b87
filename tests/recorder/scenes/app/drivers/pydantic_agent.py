"""Pydantic AI, on the Responses API at OpenAI and on the chat API at other hosts."""

import base64
import functools

import pydantic_ai as ai
from drivers.formats import answer_type
from pydantic_ai.capabilities import NativeTool
from pydantic_ai.direct import model_request
from pydantic_ai.models.fallback import FallbackModel
from pydantic_ai.models.openai import OpenAIChatModel, OpenAIResponsesModel
from pydantic_ai.providers.azure import AzureProvider
from pydantic_ai.providers.openai import OpenAIProvider
from shop import AWAITS_APPROVAL, FALLBACK_MODEL, ToolError, hand_off_name, model_of

ai.Agent.instrument_all()


class Conversation:
    def __init__(self, shop, history):
        self._shop = shop
        self._messages = [
            ai.ModelRequest([ai.UserPromptPart(text)])
            if role == "user"
            else ai.ModelResponse([ai.TextPart(text)])
            for role, text in history
        ]
        self._pending = None

    async def ask(self, turn):
        if turn.agent.name is None:
            return await self._consult(turn.agent, turn.question, turn)
        answer = await self._run(turn.agent, turn, _prompt(turn))
        return await self._run(turn.agent.hands_off_to, turn) if turn.agent.hands_off_to else answer

    async def resume(self, turn):
        approvals = {call.tool_call_id: turn.approves for call in self._pending.approvals}
        return await self._run(
            turn.agent, turn, deferred_tool_results=ai.DeferredToolResults(approvals=approvals)
        )

    async def _run(self, agent, turn, question=None, **options):
        runner, options = self._agent(agent, turn), options | {"message_history": self._messages}
        if turn.stream:
            async with runner.run_stream(question, **options) as result:
                async for text in result.stream_text(debounce_by=None):
                    if turn.leaves:
                        return text
                output = await result.get_output()
        else:
            result = await runner.run(question, **options)
            output = result.output
        self._messages = result.all_messages()
        if isinstance(output, ai.DeferredToolRequests):
            self._pending = output
            return AWAITS_APPROVAL
        return output

    async def _consult(self, agent, question, turn):
        if agent.name:
            return (await self._agent(agent, turn).run(question)).output
        request = ai.ModelRequest.user_text_prompt(question, instructions=agent.instructions)
        return (await model_request(self._model(turn, model_of(turn)), [request], instrument=True)).text

    def _model(self, turn, name):
        kind = AzureProvider if turn.host and turn.host.azure else OpenAIProvider
        provider = kind(openai_client=self._shop.openai_client(turn))
        return (OpenAIChatModel if turn.host else OpenAIResponsesModel)(name, provider=provider)

    def _agent(self, agent, turn):
        model, outputs = self._model(turn, model_of(turn)), [str]
        if any(tool.needs_approval for tool in agent.tools):
            outputs.append(ai.DeferredToolRequests)
        if turn.answer_fields:
            outputs = ai.NativeOutput(answer_type(turn))
        if agent.hands_off_to:
            outputs = ai.ToolOutput(_transfer, name=hand_off_name(agent))  # it ends this agent's run
        return ai.Agent(
            FallbackModel(model, self._model(turn, FALLBACK_MODEL)) if turn.falls_back else model,
            name=agent.name,
            instructions=agent.instructions,
            output_type=outputs,
            tools=[self._tool(tool, turn) for tool in agent.tools],
            capabilities=[NativeTool(ai.WebSearchTool())] if agent.web_search else [],
            model_settings={"openai_previous_response_id": "auto"} if turn.stored else None,
        )

    def _tool(self, tool, turn):
        function = self._shop.function(tool, turn, self._consult)

        @functools.wraps(function)
        async def run(**arguments):
            try:
                return await function(**arguments)
            except ToolError as error:
                raise ai.ToolFailed(str(error)) from error  # any other exception would end the run

        return ai.Tool(run, requires_approval=tool.needs_approval)


def _prompt(turn):
    if not turn.image:
        return turn.question
    return [turn.question, ai.BinaryContent(base64.b64decode(turn.image), media_type="image/png")]


def _transfer() -> str:
    """Pass the customer on."""
    return "Transferred."
