"""The dialect of Monocle: a span names its entities, and its events have the input, output and counts."""

from typing import Any

from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.values import as_dict, as_list, as_name

_TYPE = "span.type"
_MAX_ENTITIES = 8
_SPAN_TYPES = {
    **dict.fromkeys(("inference", "inference.framework"), SpanType.CHAT),
    "embedding": SpanType.EMBEDDING,
    **dict.fromkeys(("agentic.tool.invocation", "agentic.mcp.invocation"), SpanType.TOOL),
    "agentic.invocation": SpanType.AGENT,
    **dict.fromkeys(("inference.modelapi", "embedding.modelapi", "workflow", "retrieval"), SpanType.CHAIN),
}


def _unpack(span: Span) -> Attributes:
    events = {event.name: event.attributes for event in span.events}
    sent, received = events.get("data.input", {}).get("input"), events.get("data.output", {}).get("response")
    unpacked = _entities(span.attributes) | {"monocle.metadata": events.get("metadata")}
    if _SPAN_TYPES.get(as_name(span.attributes.get(_TYPE)) or "") is not SpanType.CHAT:
        return unpacked | {"monocle.input": sent, "monocle.output": received}
    sent, counts = load(sent), events.get("metadata", {})
    return unpacked | {
        "monocle.messages": list(map(_message, sent if isinstance(sent, list) else [sent])),
        "monocle.reply": None if span.failed else [_message(received)],  # a failure's is the error's text
        "monocle.finish_reason": counts.get("finish_reason"),
        # A framework's counts include the cache, and a provider's own may not.
        "monocle.provider_input": counts.get("prompt_tokens")
        if span.attributes[_TYPE] == "inference"
        else None,
    }


def _entities(attributes: Attributes) -> dict[str, Any]:
    """Return each entity's name by its kind, since their numbers vary."""
    found: dict[str, Any] = {}
    for number in range(_MAX_ENTITIES, 0, -1):
        kind, _, variant = (as_name(attributes.get(f"entity.{number}.type")) or "").partition(".")
        if kind:
            found[f"monocle.{kind}"] = (
                variant if kind == "inference" else attributes.get(f"entity.{number}.name")
            )
    return found


def _message(value: object) -> Any:
    """Return a message that was recorded as `{role: content}`."""
    fields = as_dict(load(value))
    if fields.keys() == {"call_id", "output"}:
        return fields | {"type": "function_call_output"}
    if len(fields) != 1:
        return value
    ((role, content),) = fields.items()
    if role in ("assistant", "ai", "model", "tools") and (calls := _tool_calls(content)):
        return {"role": "assistant", "tool_calls": calls}
    return {"role": role, "content": content}


def _tool_calls(content: object) -> list[dict[str, Any]]:
    content = load(content)
    items = [as_dict(load(item)) for item in as_list(content) or [content]]
    calls = [item | {"name": item["tool_function"]} if "tool_function" in item else item for item in items]
    return [call for call in calls if "tool_arguments" in call or call.get("type") == "tool_call"]


DIALECT = Dialect(
    name="monocle",
    key_prefixes=("monocle_apptrace.", "entity.*.type"),
    scope_prefixes=("monocle_apptrace",),
    unpack=_unpack,
    span_types={_TYPE: _SPAN_TYPES},
    omits_cache_for=("anthropic",),
    metadata_prefixes=("scope.",),
    keys=KeyTable(
        session=("scope.agentic.session",),
        agent_span_name=("monocle.agent",),
        vendor=("monocle.inference",),
        request_model=("monocle.model",),
        url=("entity.*.inference_endpoint",),
        messages=("monocle.messages",),
        choices=("monocle.reply",),
        finish_reason=("monocle.finish_reason",),
        parameters=("monocle.metadata",),
        input_tokens=("monocle.provider_input",),
        usage=("monocle.metadata",),
        tool_span_name=("monocle.tool",),
        tool_arguments=("monocle.input",),
        tool_result=("monocle.output",),
    ),
)
