"""Pydantic AI: what it adds to the conventions, and its first two formats."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, Keys, Kind


def _classify(span: Span) -> Kind | None:
    return Kind.AGENT if "agent_name" in span.attributes and "model_name" in span.attributes else None


DIALECT = Dialect(
    name="pydantic-ai",
    marks=(
        "pydantic_ai.",
        "model_request_parameters",
        "all_messages_events",
        "tool_arguments",
        "final_result",
    ),
    scopes=("pydantic-ai",),
    classify=_classify,
    content_switch="use InstrumentationSettings(include_content=True)",
    framework="pydantic-ai",
    keys=Keys(
        own_agent=("agent_name",),
        metadata=("metadata",),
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
