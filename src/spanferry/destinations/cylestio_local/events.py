"""Adapts the cloud's events, so that the Local Server stores and shows them correctly."""

from spanferry.destinations.cylestio.events import CylestioRenderer, EventAttributes
from spanferry.destinations.rendering import MAX_DEPTH, encode, json_safe
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.messages import Message, ToolCall

# The server puts these in typed columns, and fails the event whose value does not fit.
_NUMBERS = ("temperature", "top_p", "max_tokens", "frequency_penalty", "presence_penalty")
_FLAGS = ("stream", "cached_response", "cache_hit")
_RESERVED = frozenset(
    {"agent.id", "agent.name", "application.name"}  # would take the session from its agent
    | {"tool"}  # is read as an object of tool fields
    | {prefix + name for prefix in ("", "llm.", "tool.") for name in _NUMBERS + _FLAGS}
)
_MAX_INTEGER = 2**63 - 1


class CylestioLocalRenderer(CylestioRenderer):
    """The `Renderer` for the Local Server: the cloud's, without the values that break the server."""

    def _encode(self, envelope: object) -> bytes:
        body = encode(envelope)
        # It stores JSON of any depth, but from 255 levels on its read routes answer 500.
        if len(body) > 2 * MAX_DEPTH and body.count(b"{") + body.count(b"[") > MAX_DEPTH:
            return encode(json_safe(envelope))
        return body

    def _passed_through(self, attributes: EventAttributes) -> EventAttributes:
        return {name: value for name, value in attributes.items() if name not in _RESERVED}

    def _describe_call(self, call: ModelCall, start: EventAttributes, end: EventAttributes) -> None:
        super()._describe_call(call, start, end)
        # Any other word, `stop` too, counts as an error.
        end["llm.response.stop_reason"] = "end_turn" if call.failure is None else "error"
        request = start["llm.request.data"]
        if caption := _caption(call.messages):
            request["content"] = caption
        for name, value in call.parameters.items():
            if name in _NUMBERS and (not isinstance(value, int | float) or _overflows_sqlite(value)):
                del request[name]

    def _describe_run(self, run: ToolRun, start: EventAttributes, end: EventAttributes) -> None:
        super()._describe_run(run, start, end)
        if isinstance(run.result, list | tuple) or _overflows_sqlite(run.result):
            end["tool.result"] = {"result": run.result}
        if _overflows_sqlite(run.arguments):
            start["tool.params"] = {"input": run.arguments}
        if run.failure is not None:
            # It copies a result onto the row of its execution, except for the error.
            start["tool.error"] = end["tool.error"] = end["error.message"]

    def _tool_use(self, request: ToolCall) -> EventAttributes:
        item = super()._tool_use(request)
        # The conversation view shows only items that have text.
        item["text"] = f"{request.function.name}({request.function.arguments})"
        return item


def _caption(messages: list[Message]) -> str | None:
    """Return text to show if the last message is a list of parts, on which the server's views would fail."""
    for message in reversed(messages):
        if isinstance(message.content, list) and message.content:
            return " ".join(str(part.get("text") or f"[{part.get('type')}]") for part in message.content)
        if message.content:
            break
    return None


def _overflows_sqlite(value: object) -> bool:
    return isinstance(value, int) and abs(value) > _MAX_INTEGER
