"""The dialect of Pydantic AI: what it adds to the conventions, and its first two formats."""

from spanferry.model.calls import ToolRun
from spanferry.model.outcomes import Outcome
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType


def _classify(span: Span) -> SpanType | None:
    return SpanType.AGENT if "agent_name" in span.attributes and "model_name" in span.attributes else None


def _postprocess_run(run: ToolRun, span: Span) -> None:
    if "pydantic_ai.tool.deferral.name" in span.attributes:
        run.outcome, run.failure = Outcome.PAUSED, None


DIALECT = Dialect(
    name="pydantic-ai",
    key_prefixes=(
        "pydantic_ai.",
        "model_request_parameters",
        "all_messages_events",
        "tool_arguments",
        "final_result",
    ),
    scope_prefixes=("pydantic-ai",),
    classify=_classify,
    content_switch="use InstrumentationSettings(include_content=True)",
    framework="pydantic-ai",
    marks_whole_replies=True,
    generates_session_ids=True,
    postprocess_run=_postprocess_run,
    keys=KeyTable(
        agent_span_name=("agent_name",),
        events=("events",),
        parameters=("model_request_parameters",),
        cached_tokens=(
            "gen_ai.usage.details.cache_read_tokens",
            "gen_ai.usage.details.cache_read_input_tokens",
            "gen_ai.usage.details.cached_tokens",
            "gen_ai.usage.details.cached_content_tokens",
        ),
        cache_write_tokens=(
            "gen_ai.usage.details.cache_write_tokens",
            "gen_ai.usage.details.cache_creation_input_tokens",
        ),
        reasoning_tokens=("gen_ai.usage.details.reasoning_tokens", "gen_ai.usage.details.thoughts_tokens"),
        tool_arguments=("tool_arguments",),
        tool_result=("tool_response",),
    ),
)
