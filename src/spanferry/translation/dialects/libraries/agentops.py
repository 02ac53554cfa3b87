"""The dialect of AgentOps, whose calls have the conventions' old indexed keys."""

from spanferry.model.messages import Function, ToolCall
from spanferry.model.parsed import FrameworkFacts
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.values import as_name, as_text


def _is_tool_request(span: Span) -> bool:
    """Each tool call in a reply is a span below the call's, though nothing has run yet."""
    return span.name.startswith("tool_call.") and "tool.name" in span.attributes


def _classify(span: Span) -> SpanType | None:
    return SpanType.CHAIN if _is_tool_request(span) else None


def _facts(span: Span) -> FrameworkFacts | None:
    attributes = span.attributes
    if not (_is_tool_request(span) and (name := as_name(attributes["tool.name"]))):
        return None
    function = Function(name, as_text(attributes.get("tool.parameters")) or "{}")
    return FrameworkFacts(tool_request=ToolCall(function, as_name(attributes.get("tool.call.id"))))


DIALECT = Dialect(
    name="agentops",
    key_prefixes=("agentops.", "gen_ai.request.type"),
    scope_prefixes=("agentops",),
    classify=_classify,
    span_types={
        "agentops.span.kind": {
            "llm": SpanType.CALL,
            "tool": SpanType.TOOL,
            "agent": SpanType.AGENT,
            **dict.fromkeys(("session", "task", "workflow", "guardrail", "http"), SpanType.GENERIC),
        },
        "gen_ai.request.type": {
            "chat": SpanType.CHAT,
            "completion": SpanType.COMPLETION,
            "embedding": SpanType.EMBEDDING,
        },
    },
    facts=_facts,
    keys=KeyTable(
        user=("gen_ai.user",),
        agent_span_name=("agent.name", "operation.name"),
        first_token_seconds=("gen_ai.streaming.time_to_first_token",),
        tool_span_name=("tool.name", "operation.name"),
        tool_arguments=("agentops.tool.input", "tool.parameters"),
        tool_result=("agentops.tool.output", "tool.result"),
    ),
)
