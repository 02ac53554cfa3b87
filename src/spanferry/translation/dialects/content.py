"""Helpers for reading a request or reply that the SDK's limits may have truncated."""

from collections.abc import Callable
from typing import Any, TypeVar

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import FlattenedKey, GuessedKey, JsonKey, KeyNames
from spanferry.translation.dialects.embedded_json import load_any, load_partial
from spanferry.translation.dialects.flattened import unflatten
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.shapes.serialised_parts import (
    decode_parts_in_place,
    with_text_parts_decoded,
)
from spanferry.translation.dialects.values import PLACEHOLDERS, as_text, is_object_repr

T = TypeVar("T")

LENGTH_LIMIT = "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT"
COUNT_LIMIT = "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT"


def document_at(call: ModelCall, span: Span, plan: ParsePlan, key: str) -> Any:
    """Return the decoded value of a key, and set `call.cut_by` if it was truncated."""
    if type(key) is FlattenedKey:
        items = unflatten(plan.layouts[key], span.attributes)
        if plan.serialises_parts:
            for item in items:
                decode_parts_in_place(item)
        return items
    value = span.attributes[key]
    if type(key) is JsonKey and isinstance(value, str) and not value.startswith(("[", "{")):
        return load_any(value)
    document, truncated = load_partial(value)
    if truncated and document:
        call.cut_by = LENGTH_LIMIT
    if plan.serialises_parts and isinstance(document, list):
        return list(map(with_text_parts_decoded, document))
    return document


def read_best(
    call: ModelCall, span: Span, plan: ParsePlan, keys: KeyNames, read: Callable[[ModelCall, Any], list[T]]
) -> list[T] | None:
    """Return the items of the first key that has any or, in a truncated span, of the key that has most."""
    best = None
    for key in keys:
        found = read(call, document_at(call, span, plan, key))
        if len(found) > len(best or ()):
            best = found
            if call.cut_by is None:
                break
    return best


def is_redacted(message: Message) -> bool:
    """Return whether the library wrote a placeholder in place of the message's content."""
    return isinstance(message.content, str) and message.content in PLACEHOLDERS and not message.tool_calls


def lacks_ids(message: Message) -> bool:
    """Return whether the message is a tool call or a tool's result without the call's id."""
    if message.tool_calls:
        return message.tool_calls[0].id is None
    return message.role == "tool" and message.tool_call_id is None


def raw_text(span: Span, key: str, document: object) -> str | None:
    """Return the attribute as text, for when its document has no shape that we know."""
    if type(key) is GuessedKey:
        return None
    if isinstance(document, str):
        return None if is_object_repr(document) else as_text(document)
    if isinstance(document, list) and len(document) == 1 and isinstance(document[0], str):
        return as_text(document[0]) if type(key) is JsonKey else as_text(span.attributes[key])
    return as_text(span.attributes[key]) if document else None
