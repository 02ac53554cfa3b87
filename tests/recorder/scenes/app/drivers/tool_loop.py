"""An agent loop written by hand. A subclass speaks one provider's API."""

import asyncio
from abc import ABC, abstractmethod
from dataclasses import dataclass

from shop import AWAITS_APPROVAL, FALLBACK_MODEL, ToolError, hand_off_name, model_of


@dataclass
class Call:
    id: str
    name: str
    arguments: dict


@dataclass
class Result:
    call_id: str
    text: str
    failed: bool = False


def definitions(agent):
    """Yield the name, description and JSON schema of each of the agent's tools."""
    for tool in agent.tools:
        properties = {tool.parameter: {"type": "string"}}
        schema = {"type": "object", "properties": properties, "required": [tool.parameter]}
        yield tool.name, tool.description, schema
    if agent.hands_off_to:
        yield hand_off_name(agent), "Pass the customer on.", {"type": "object", "properties": {}}


class ToolLoop(ABC):
    unavailable: type[Exception]  # what the client raises for a 503

    def __init__(self, shop, history):
        self.shop = shop
        self.messages = [{"role": role, "content": text} for role, text in history]
        self._pending = []  # tool calls that await approval

    @abstractmethod
    async def complete(self, agent, turn, model):
        """Call the model and add its reply to the messages. Return the reply's text and tool calls."""

    @abstractmethod
    def content(self, question, image):
        """Return the content of a user's message."""

    @abstractmethod
    def add_results(self, results):
        """Add the tools' results to the messages."""

    def models(self, turn):
        """Return the model, and the one to fall back on."""
        return model_of(turn), FALLBACK_MODEL

    async def ask(self, turn):
        if turn.agent.name is None:
            return await self._consult(turn.agent, turn.question, turn)
        return await self._answer(turn.agent, turn.question, turn)

    async def resume(self, turn):
        async def decided(approved):
            return await self._loop(turn.agent, turn, self._pending)

        return await self.shop.instrumentation.agent(decided, turn.agent.name)(turn.approves)

    async def _consult(self, agent, question, turn):
        return await type(self)(self.shop, [])._answer(agent, question, turn)

    async def _answer(self, agent, question, turn):
        async def answer(question):
            self.messages.append({"role": "user", "content": self.content(question, turn.image)})
            return await self._loop(agent, turn)

        # A decorator records its function's arguments and result, so both are plain text.
        decorated = self.shop.instrumentation.agent(answer, agent.name) if agent.name else answer
        text = await decorated(question)
        return AWAITS_APPROVAL if self._pending else text

    async def _loop(self, agent, turn, calls=()):
        self._pending = []
        while True:
            if calls:
                self.add_results(await asyncio.gather(*(self._run(call, agent, turn) for call in calls)))
                if agent.hands_off_to:
                    return await self._hand_off(agent.hands_off_to, turn)
            text, calls = await self._complete_or_fall_back(agent, turn)
            if any(tool.needs_approval and tool.name == call.name for tool in agent.tools for call in calls):
                self._pending = calls
            if self._pending or not calls:
                return text

    async def _hand_off(self, agent, turn):
        async def take_over():
            return await self._loop(agent, turn)

        return await self.shop.instrumentation.agent(take_over, agent.name)()

    async def _complete_or_fall_back(self, agent, turn):
        model, fallback = self.models(turn)
        try:
            return await self.complete(agent, turn, model)
        except self.unavailable:
            if not turn.falls_back:
                raise
            return await self.complete(agent, turn, fallback)

    async def _run(self, call, agent, turn):
        if agent.hands_off_to and call.name == hand_off_name(agent):
            return Result(call.id, "Transferred.")
        tool = next((tool for tool in agent.tools if tool.name == call.name), None)
        if tool is None:
            return Result(call.id, f"There is no tool named {call.name}.", failed=True)
        if tool.needs_approval and not turn.approves:
            return Result(call.id, "A person refused this.", failed=True)
        function = self.shop.instrumentation.tool(self.shop.function(tool, turn, self._consult))
        try:
            return Result(call.id, await function(**call.arguments))
        except ToolError as error:
            return Result(call.id, f"Error: {error}", failed=True)
