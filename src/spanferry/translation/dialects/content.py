"""Where a call's content may lie in a span, and what is left of it after the SDK's limits."""

from collections.abc import Callable
from typing import Any, TypeVar

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Flattened, Json, Names
from spanferry.translation.dialects.embedded_json import load_any, load_or_salvage
from spanferry.translation.dialects.flattened import gather
from spanferry.translation.dialects.plans import Plan
from spanferry.translation.dialects.shapes.serialised_parts import decode_blocks, with_parts_decoded
from spanferry.translation.dialects.values import (
    PLACEHOLDERS,
    as_text,
    is_opaque,
)

T = TypeVar("T")

LENGTH_LIMIT = "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT"
COUNT_LIMIT = "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT"


def document_at(call: ModelCall, span: Span, plan: Plan, key: str) -> Any:
    if type(key) is Flattened:
        items = gather(plan.layouts[key], span.attributes)
        if plan.serialises_blocks:
            for item in items:
                decode_blocks(item)
        return items
    value = span.attributes[key]
    if type(key) is Json and isinstance(value, str) and not value.startswith(("[", "{")):
        return load_any(value)
    document, cut = load_or_salvage(value)
    if cut and document:
        call.cut_by = LENGTH_LIMIT
    if plan.serialises_blocks and isinstance(document, list):
        return list(map(with_parts_decoded, document))
    return document


def fullest(
    call: ModelCall, span: Span, plan: Plan, keys: Names, read: Callable[[ModelCall, Any], list[T]]
) -> list[T] | None:
    """From the first key that has any or, once a limit has cut the span, from the one that has most."""
    best = None
    for key in keys:
        found = read(call, document_at(call, span, plan, key))
        if len(found) > len(best or ()):
            best = found
            if call.cut_by is None:
                break
    return best


def is_hidden(message: Message) -> bool:
    return isinstance(message.content, str) and message.content in PLACEHOLDERS and not message.tool_calls


def lacks_ids(message: Message) -> bool:
    if message.tool_calls:
        return message.tool_calls[0].id is None
    return message.role == "tool" and message.tool_call_id is None


def as_written(span: Span, key: str, document: object) -> str | None:
    """The attribute as text, where it holds no shape that we know."""
    if isinstance(document, str):
        return None if is_opaque(document) else as_text(document)
    if isinstance(document, list) and len(document) == 1 and isinstance(document[0], str):
        return as_text(document[0]) if type(key) is Json else as_text(span.attributes[key])
    return as_text(span.attributes[key]) if document else None
