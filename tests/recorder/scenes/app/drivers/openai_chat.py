"""A tool loop on OpenAI's chat API."""

import json

import openai
from drivers.formats import answer_format, chat_content
from drivers.tool_loop import Call, ToolLoop, definitions


class Conversation(ToolLoop):
    unavailable = openai.InternalServerError

    async def complete(self, agent, turn, model):
        request = {
            "model": model,
            "messages": [{"role": "system", "content": agent.instructions}, *self.messages],
        }
        for name, description, schema in definitions(agent):
            function = {"name": name, "description": description, "parameters": schema}
            request.setdefault("tools", []).append({"type": "function", "function": function})
        request |= {"n": turn.choices} if turn.choices else {}
        if turn.answer_fields:
            request["response_format"] = {"type": "json_schema", "json_schema": answer_format(turn)}
        create = self.shop.openai_client(turn).chat.completions.create
        if turn.stream:
            stream = await create(**request, stream=True, stream_options={"include_usage": True})
            message = await _read(stream, turn)
        else:
            message = (await create(**request)).choices[0].message
            message = message.model_dump(include={"role", "content", "tool_calls"}, exclude_none=True)
        self.messages.append(message)
        calls = [(call["id"], call["function"]) for call in message.get("tool_calls", [])]
        return message.get("content"), [Call(i, f["name"], json.loads(f["arguments"])) for i, f in calls]

    def content(self, question, image):
        return chat_content(question, image)

    def add_results(self, results):
        self.messages += [{"role": "tool", "tool_call_id": r.call_id, "content": r.text} for r in results]


async def _read(stream, turn):
    text, calls = "", []
    async with stream:
        async for chunk in stream:
            for delta in (choice.delta for choice in chunk.choices):
                text += delta.content or ""
                for piece in delta.tool_calls or []:
                    if piece.id:
                        function = {"name": piece.function.name, "arguments": ""}
                        calls.append({"id": piece.id, "type": "function", "function": function})
                    calls[piece.index]["function"]["arguments"] += piece.function.arguments
            if text and turn.leaves:
                break
    return {"role": "assistant", "content": text or None} | ({"tool_calls": calls} if calls else {})
