"""A tool loop on Anthropic's messages API."""

import anthropic
from drivers.formats import answer_type
from drivers.tool_loop import Call, ToolLoop, definitions

_WEB_SEARCH = {"type": "web_search_20250305", "name": "web_search"}


class Conversation(ToolLoop):
    unavailable = anthropic.APIStatusError

    def models(self, turn):
        return "claude-sonnet-4-6", "claude-haiku-4-5"

    async def complete(self, agent, turn, model):
        request = {"model": model, "max_tokens": 2048, "system": agent.instructions}
        tools = [
            {"name": name, "description": description, "input_schema": schema}
            for name, description, schema in definitions(agent)
        ] + ([_WEB_SEARCH] if agent.web_search else [])
        request |= {"messages": list(self.messages)} | ({"tools": tools} if tools else {})
        if answer := answer_type(turn):
            request["output_config"] = {
                "format": {"type": "json_schema", "schema": answer.model_json_schema()}
            }
        messages = anthropic.AsyncAnthropic(**self.shop.client_options(turn)).messages
        if turn.stream:
            async with messages.stream(**request) as stream:
                async for event in stream:
                    if event.type == "text" and turn.leaves:
                        return event.text, []
                blocks = (await stream.get_final_message()).content
        else:
            blocks = (await messages.create(**request)).content
        self.messages.append(
            {"role": "assistant", "content": [b.model_dump(exclude_none=True) for b in blocks]}
        )
        text = "".join(block.text for block in blocks if block.type == "text")
        return text, [Call(b.id, b.name, b.input) for b in blocks if b.type == "tool_use"]

    def content(self, question, image):
        if not image:
            return question
        source = {"type": "base64", "media_type": "image/png", "data": image}
        return [{"type": "text", "text": question}, {"type": "image", "source": source}]

    def add_results(self, results):
        blocks = [
            {"type": "tool_result", "tool_use_id": r.call_id, "content": r.text, "is_error": r.failed}
            for r in results
        ]
        self.messages.append({"role": "user", "content": blocks})
