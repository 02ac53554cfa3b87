"""Reads how a model call or a tool run ended, and the error if it failed."""

import re

from spanferry.model.calls import Failure, ModelCall, ToolRun
from spanferry.model.outcomes import REFUSED, Outcome
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import KeyTable
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.values import as_bool, as_count, as_name, as_text, first_name, first_value

# Exceptions that are no failures. Frameworks raise these to wait for a person,
_PAUSES = frozenset(
    {"GraphInterrupt", "NodeInterrupt", "GraphBubbleUp", "GraphDrained", "Interrupt"}  # LangGraph
    | {"CallDeferred", "ApprovalRequired"}  # Pydantic AI
    | {"InterruptException", "WaitingForEvent"}  # Strands, LlamaIndex
    | {"UserInputRequiredException"}  # Microsoft Agent Framework
)
# and these to hand over or to stop. Python raises the last in a stream that is closed before its end.
_HAND_OVERS = frozenset({"ParentCommand", "SkipToolExecution", "StopAgentRun", "MiddlewareTermination"})
_STREAM_CLOSED = "GeneratorExit"
_CONTROL_FLOW = _PAUSES | _HAND_OVERS | {_STREAM_CLOSED}
# LangGraph's pause, where a library keeps only its message, and may not call it an error.
_PAUSE_MESSAGE = re.compile(r"[(\[]Interrupt\(")
_GENERIC_TYPES = (None, "Exception", "Error", "_OTHER")
_FAILED = ("error", "failure", "failed")
_REFUSALS = ("reject", "rejected", "denied", "abort")

_TRACEBACK = "Traceback (most recent call last)"
_REPR = re.compile(r"""([A-Za-z_][\w.]{0,200})\((?:(['"])(.*)\2,?\)\s*\Z)?""", re.S)
_TYPE_PREFIX = re.compile(r"([A-Za-z_][\w.]{0,200}): ")
_STATUS_IN_TEXT = re.compile(
    r"""(?:error code|status[ _]?code|status|http(?: error)?|["']code)["']?\s?[:=]?\s?\(?([45]\d\d)\b"""
    r"""|^(?:[\w.]+: )?\[?([45]\d\d)\b(?! ?(?:ms|s|seconds|tokens)\b)|(?:client|server) error '([45]\d\d)""",
    re.I,
)
_STATUS_OF_TYPE = {
    429: "ratelimit|throttl|toomanyrequests|resourceexhausted|insufficientquota",
    401: "authentication|unauthorized|unauthenticated",
    403: "permission(denied|error)|accessdenied|forbidden",
    404: "(?<!file)(?<!module)notfound",
    400: "badrequest|invalidrequest|invalidargument|validationexception|contextwindow|contextlength",
    409: "conflict",
    413: "requesttoolarge",
    422: "unprocessable",
    500: "internalserver",
    503: "serviceunavailable",
    529: "overloaded",
}
_TYPE_WORDS = re.compile("|".join(f"(?P<s{status}>{words})" for status, words in _STATUS_OF_TYPE.items()))


def read_outcome(step: ModelCall | ToolRun, span: Span, plan: ParsePlan, has_result: bool) -> None:
    """Set the step's outcome from the span's status, its error attributes and its exceptions."""
    attributes, keys = span.attributes, plan.keys
    message = first_value(attributes, keys.failure_message, as_text) if keys.failure_message else None
    if keys.approval and (first_name(attributes, keys.approval) or "").lower() in _REFUSALS:
        step.fail(Failure(message or REFUSED), Outcome.REFUSED)
        return
    has_failed = span.failed or message or ((keys.success or keys.failed) and _is_flagged(attributes, keys))
    if not (has_failed or span.events or keys.error_type or keys.outcome or keys.error_message):
        return
    error_type = first_name(attributes, keys.error_type)
    exception = _last_exception(span)
    message = as_text((exception or {}).get("exception.message")) or message
    message = message or first_value(attributes, keys.error_message, as_text) or as_text(span.status_message)
    named_type, message = _split_type_and_message(message)
    types = [error_type, as_name((exception or {}).get("exception.type"))]
    specific: list[str | None] = [name for name in types if name not in _GENERIC_TYPES]
    names = [name.rpartition(".")[2].rstrip("'>") for name in specific or [named_type] if name]
    if not _CONTROL_FLOW.isdisjoint(names):
        if isinstance(step, ModelCall):
            step.outcome = Outcome.ABANDONED if _STREAM_CLOSED in names else step.outcome
        elif not (has_result or _PAUSES.isdisjoint(names)):
            step.outcome = Outcome.PAUSED
    elif (
        has_failed
        or error_type
        or any((as_name(attributes[key]) or "").lower() in _FAILED for key in keys.outcome)
        or (exception is not None and _ended_span(span, plan, exception, has_result))
    ):
        status = first_value(attributes, keys.http_status, _as_error_status) or _status_in(names, message)
        step.fail(Failure(message, next((name for name in names if not name.isdecimal()), None), status))


def _is_flagged(attributes: Attributes, keys: KeyTable) -> bool:
    succeeded, failed = (first_value(attributes, each, as_bool) for each in (keys.success, keys.failed))
    return succeeded is False or failed is True


def _last_exception(span: Span) -> Attributes | None:
    for event in reversed(span.events):
        if event.name == "exception":
            return event.attributes
    return None


def _ended_span(span: Span, plan: ParsePlan, exception: Attributes, has_result: bool) -> bool:
    """Return whether the exception ended the span. It may have been caught, before a retry that worked."""
    if plan.exceptions_are_final or as_bool(exception.get("exception.escaped")):
        return True
    return not (span.succeeded or has_result)


def _split_type_and_message(message: str | None) -> tuple[str | None, str | None]:
    """Return the type that a message starts with, and the message.

    A traceback is removed, because it shows source code.
    """
    if message is None:
        return None, None
    if _PAUSE_MESSAGE.match(message):
        return "Interrupt", message
    before, found, after = message.partition(_TRACEBACK)
    if found:
        message = before.strip() or after.strip().rpartition("\n")[2]
    if match := _REPR.match(message):
        return match[1], match[3] or message
    match = _TYPE_PREFIX.match(message)
    is_type = match and (
        match[1].endswith(("Error", "Exception")) or match[1].rpartition(".")[2] in _CONTROL_FLOW
    )
    return match[1] if match and is_type else None, message or None


def _as_error_status(value: object) -> int | None:
    status = as_count(value)
    return status if status is not None and 400 <= status < 600 else None


def _status_in(types: list[str], message: str | None) -> int | None:
    if status := next(filter(None, map(_as_error_status, types)), None):
        return status
    text = (message or "")[:1000]
    if match := _STATUS_IN_TEXT.search(text):
        return int(match[match.lastindex or 0])
    match = _TYPE_WORDS.search(" ".join(types).lower().replace("_", ""))
    if match and match.lastgroup:
        return int(match.lastgroup[1:])
    return 429 if re.search(r"rate.?limit|too many requests|resource.exhausted", text, re.I) else None
