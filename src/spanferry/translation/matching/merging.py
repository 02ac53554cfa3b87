"""Merges the facts of another span of the same call into a call. The call's own facts come first."""

from spanferry.model.calls import Failure, ModelCall
from spanferry.model.messages import Choice, Message

_TOKEN_FIELDS = ("input_tokens", "output_tokens", "cached_tokens", "cache_write_tokens", "reasoning_tokens")


def merge_call(call: ModelCall, other: ModelCall) -> None:
    merge_request(call, other)
    if other.failure is not None and (call.failure is not None or not (call.choices or call.output_tokens)):
        # A framework that fails on a response that arrived whole does not make the call a failure.
        call.failure = merged_failure(call.failure, other.failure)
    call.response_model = call.response_model or other.response_model
    call.response_id = call.response_id or other.response_id
    call.finish_reason = call.finish_reason or other.finish_reason
    if _fullness(other.choices, other.cut_by) > _fullness(call.choices, call.cut_by):
        call.choices = other.choices
    for field in _TOKEN_FIELDS:
        own, theirs = getattr(call, field), getattr(other, field)
        if theirs is not None and not own:  # some libraries write zero for a stream that they did not count
            setattr(call, field, theirs)


def merge_request(call: ModelCall, other: ModelCall) -> None:
    merge_settings(call, other)
    if len(other.url or "") > len(call.url or ""):
        call.url = other.url
    if other.vendor and (not call.vendor or other.vendor_certainty > call.vendor_certainty):
        call.vendor, call.vendor_certainty = other.vendor, other.vendor_certainty
    call.operation = call.operation or other.operation
    call.request_model = call.request_model or other.request_model
    call.content_switch = call.content_switch or other.content_switch
    if other.messages:
        _merge_messages(call, other)


def merge_settings(call: ModelCall, other: ModelCall) -> None:
    """Merge only the parameters and tools, which hold for every request that `other` wraps."""
    if other.parameters:
        call.parameters = other.parameters | call.parameters
    call.tools = call.tools or other.tools


def merged_failure(own: Failure | None, other: Failure) -> Failure:
    if own is None:
        return other
    return Failure(own.message or other.message, own.type or other.type, own.status or other.status)


def _merge_messages(call: ModelCall, other: ModelCall) -> None:
    best, rest = call, other
    if _completeness(other) > _completeness(call):
        best, rest = other, call
    messages = best.messages
    if rest.messages and rest.messages[0].role == "system" and not any(m.role == "system" for m in messages):
        messages = [rest.messages[0], *messages]
    call.messages, call.cut_by = messages, best.cut_by


def _completeness(call: ModelCall) -> tuple[int, bool]:
    return sum(_says_something(m) for m in call.messages if m.role != "system"), call.cut_by is None


def _fullness(choices: list[Choice], cut_by: str | None) -> tuple[int, int, bool, int]:
    said = [choice.message for choice in choices if _says_something(choice.message)]
    parts = sum(bool(m.content) + bool(m.reasoning_content) + len(m.tool_calls or ()) for m in said)
    ids = sum(asked.id is not None for message in said for asked in message.tool_calls or ())
    return len(said), parts, bool(choices) and cut_by is None, ids


def _says_something(message: Message) -> bool:
    return bool(message.content or message.tool_calls or message.refusal)
