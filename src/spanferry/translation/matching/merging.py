"""Merges the facts of another span of the same call into a call. The call's own facts come first."""

from spanferry.model.calls import Failure, ModelCall
from spanferry.model.messages import Choice, Message, mark_results
from spanferry.model.outcomes import Outcome

_TOKEN_FIELDS = ("input_tokens", "output_tokens", "cached_tokens", "cache_write_tokens", "reasoning_tokens")


def merge_call(call: ModelCall, other: ModelCall) -> None:
    merge_request(call, other)
    _merge_outcome(call, other)
    call.response_model = call.response_model or other.response_model
    call.response_id = call.response_id or other.response_id
    call.finish_reason = call.finish_reason or other.finish_reason
    if call.first_token_ms is None:
        call.first_token_ms = other.first_token_ms
    call.content_references = other.content_references | call.content_references
    _merge_choices(call, other)
    call.provider_tools = call.provider_tools or other.provider_tools
    for field in _TOKEN_FIELDS:
        own, theirs = getattr(call, field), getattr(other, field)
        if theirs is not None and not own:  # some libraries write zero for a stream that they did not count
            setattr(call, field, theirs)


def prefer_record(call: ModelCall, record: ModelCall) -> None:
    """Take the counts and the times from a coding agent's record of the call.

    Its span may leave the reasoning tokens out, or include attempts that have records of their own.
    """
    if record.output_tokens is not None:
        for field in _TOKEN_FIELDS:
            setattr(call, field, getattr(record, field))
    if record.start_ns < record.end_ns:
        call.start_ns, call.end_ns = record.start_ns, record.end_ns


def complete_history(call: ModelCall, whole: list[Message]) -> bool:
    """Give a cut call the whole history, if what is left of its own is the start of that. Return if so."""
    system = [message for message in call.messages if message.role == "system"]
    kept = [message for message in call.messages if message.role != "system"]
    rest = [message for message in whole if message.role != "system"]
    if not 0 < len(kept) <= len(rest):
        return False
    # The last message that is left may itself be cut.
    if not all(
        own.role == its.role and its.text.startswith(own.text) for own, its in zip(kept, rest, strict=False)
    ):
        return False
    call.messages = system + rest
    return True


def _merge_choices(call: ModelCall, other: ModelCall) -> None:
    best, rest = call.choices, other.choices
    if _fullness(other.choices, other.cut_by) > _fullness(call.choices, call.cut_by):
        best, rest = rest, best
    for choice, copy in zip(best, rest, strict=False):
        for asked, same in zip(choice.message.tool_calls or (), copy.message.tool_calls or (), strict=False):
            if asked.function.name == same.function.name:
                asked.id = asked.id or same.id
    call.choices = best


def _merge_outcome(call: ModelCall, other: ModelCall) -> None:
    # A framework that fails on a response that arrived whole does not make the call a failure.
    has_ended = bool(call.choices or call.output_tokens)
    if other.outcome is Outcome.ABANDONED and not (call.finish_reason or call.failure):
        call.outcome = Outcome.ABANDONED
    elif other.failure is not None and (call.failure is not None or not has_ended):
        call.fail(merged_failure(call.failure, other.failure))
    elif call.outcome is Outcome.ABANDONED and other.outcome is Outcome.SUCCEEDED and other.finish_reason:
        call.outcome = Outcome.SUCCEEDED  # the stream was closed after its last piece


def merge_request(call: ModelCall, other: ModelCall) -> None:
    merge_settings(call, other)
    if len(other.url or "") > len(call.url or ""):
        call.url = other.url
    if other.vendor and (not call.vendor or other.vendor_certainty > call.vendor_certainty):
        call.vendor, call.vendor_certainty = other.vendor, other.vendor_certainty
    call.operation = call.operation or other.operation
    call.api = call.api or other.api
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
    mark_results(messages, rest.messages)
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
