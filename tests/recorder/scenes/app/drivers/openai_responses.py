"""A tool loop on OpenAI's Responses API."""

import json

import openai
from drivers.formats import answer_format, responses_content
from drivers.tool_loop import Call, ToolLoop, definitions


class Conversation(ToolLoop):
    unavailable = openai.InternalServerError
    _previous_id = None

    async def complete(self, agent, turn, model):
        request = {"model": model, "instructions": agent.instructions, "input": list(self.messages)}
        tools = [
            {"type": "function", "name": name, "description": description, "parameters": schema}
            for name, description, schema in definitions(agent)
        ] + ([{"type": "web_search"}] if agent.web_search else [])
        request |= {"tools": tools} if tools else {}
        request |= {"previous_response_id": self._previous_id} if self._previous_id else {}
        if turn.answer_fields:
            request["text"] = {"format": {"type": "json_schema"} | answer_format(turn)}
        create = self.shop.openai_client(turn).responses.create
        response = await (
            _read(await create(**request, stream=True), turn) if turn.stream else create(**request)
        )
        if response is None:
            return "", []
        if turn.stored:
            self.messages, self._previous_id = [], response.id
        else:
            self.messages += [item.model_dump(exclude_none=True) for item in response.output]
        calls = [item for item in response.output if item.type == "function_call"]
        return response.output_text, [Call(c.call_id, c.name, json.loads(c.arguments)) for c in calls]

    def content(self, question, image):
        return responses_content(question, image)

    def add_results(self, results):
        self.messages += [
            {"type": "function_call_output", "call_id": r.call_id, "output": r.text} for r in results
        ]


async def _read(stream, turn):
    """Return the whole response, or None if the application leaves before it."""
    response = None
    async with stream:
        async for event in stream:
            if event.type == "response.output_text.delta" and turn.leaves:
                break
            if event.type == "response.completed":
                response = event.response
    return response
