"""Reduces a step to what is delivered with `content: none`.

Steps are built anew, so a field is left out until it is listed here.
"""

import re
from typing import Any, TypeVar

from spanferry.model.calls import Context, Failure, ModelCall, ToolRun

StepT = TypeVar("StepT", ModelCall, ToolRun)

_STEP_FIELDS = ("trace_id", "span_id", "parent_id", "start_ns", "end_ns", "outcome", "origin")
_FIELDS = {
    ModelCall: (
        *_STEP_FIELDS,
        *("operation", "vendor", "vendor_certainty", "request_model", "response_model", "response_id"),
        *("input_tokens", "output_tokens", "cached_tokens", "cache_write_tokens", "reasoning_tokens"),
        *("api", "first_token_ms", "dialect"),
    ),
    ToolRun: (*_STEP_FIELDS, "name", "call_id", "framework", "inferred", "by_provider"),
}
_NUMERIC_PARAMETERS = frozenset(
    [
        *("temperature", "top_p", "top_k", "frequency_penalty", "presence_penalty", "seed", "n"),
        *("max_tokens", "max_completion_tokens", "max_output_tokens", "dimensions"),
        *("stream", "logprobs", "top_logprobs", "parallel_tool_calls"),
    ]
)
_ENUMERATED_PARAMETERS = {
    "tool_choice": ("auto", "none", "required", "any"),
    "reasoning_effort": ("none", "minimal", "low", "medium", "high", "xhigh", "max"),
    "service_tier": ("auto", "default", "flex", "scale", "priority"),
    "encoding_format": ("float", "base64"),
}
_IDENTIFIER = re.compile(r"[\w.:$-]{1,100}", re.ASCII)


def only_metadata(step: StepT) -> StepT:
    reduced = type(step)(**{name: getattr(step, name) for name in _FIELDS[type(step)]})
    reduced.context = only_identity(step.context)
    if step.failure:
        reduced.failure = Failure(type=_if_identifier(step.failure.type), status=step.failure.status)
    if isinstance(step, ModelCall) and isinstance(reduced, ModelCall):
        reduced.url = step.url and re.split(r"[?#;]", step.url)[0]
        reduced.finish_reason = _if_identifier(step.finish_reason)
        reduced.parameters = {
            name: value for name, value in step.parameters.items() if _is_safe_parameter(name, value)
        }
    return reduced


def only_identity(context: Context) -> Context:
    return Context(context.session_id, context.user_id, context.agent, agent_id=context.agent_id)


def _if_identifier(text: str | None) -> str | None:
    """Return the text only if it is an identifier. Some libraries put a sentence where a code belongs."""
    return text if text and _IDENTIFIER.fullmatch(text) else None


def _is_safe_parameter(name: str, value: Any) -> bool:
    if name in _NUMERIC_PARAMETERS:
        return isinstance(value, int | float)
    return value in _ENUMERATED_PARAMETERS.get(name, ())
