"""Reads whether a model call or a tool run failed, and how."""

import re

from spanferry.model.calls import Failure
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.values import as_bool, as_count, as_name, as_text, first_name, first_value

# Exceptions that frameworks raise to pause for a person, to hand over, or to stop reading a stream.
_CONTROL_FLOW = frozenset(
    {"GraphInterrupt", "NodeInterrupt", "GraphBubbleUp", "GraphDrained", "ParentCommand"}  # LangGraph
    | {"CallDeferred", "ApprovalRequired", "SkipToolExecution"}  # Pydantic AI
    | {"InterruptException", "WaitingForEvent", "StopAgentRun"}  # Strands, LlamaIndex, Agno
    | {"MiddlewareTermination", "UserInputRequiredException"}  # Microsoft Agent Framework
    | {"GeneratorExit"}
)
_GENERIC_TYPES = (None, "Exception", "Error", "_OTHER")
_FAILED = ("error", "failure", "failed")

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


def read_failure(span: Span, plan: ParsePlan, has_result: bool) -> Failure | None:
    attributes, keys = span.attributes, plan.keys
    if not (span.failed or span.events or keys.error_type or keys.outcome):
        return None
    error_type = first_name(attributes, keys.error_type)
    exception = _last_exception(span)
    if not (
        span.failed
        or error_type
        or any((as_name(attributes[key]) or "").lower() in _FAILED for key in keys.outcome)
        or (exception is not None and _ended_span(span, plan, exception, has_result))
    ):
        return None
    exception = exception or {}
    message = as_text(exception.get("exception.message")) or first_value(
        attributes, keys.error_message, as_text
    )
    named_type, message = _split_type_and_message(message or as_text(span.status_message))
    types: list[str | None] = [
        name for name in (error_type, as_name(exception.get("exception.type"))) if name not in _GENERIC_TYPES
    ]
    names = [name.rpartition(".")[2].rstrip("'>") for name in types or [named_type] if name]
    if not _CONTROL_FLOW.isdisjoint(names):
        return None
    status = first_value(attributes, keys.http_status, _as_error_status) or _status_in(names, message)
    return Failure(message, next((name for name in names if not name.isdecimal()), None), status)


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
