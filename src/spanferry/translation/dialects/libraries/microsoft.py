"""The dialects of Microsoft Agent Framework and Semantic Kernel, which add little to the conventions."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType


def _classify(span: Span) -> SpanType | None:
    """Only the agent's span has the temperature and the other settings of its calls."""
    return SpanType.PREPARATION if span.attributes.get("gen_ai.operation.name") == "invoke_agent" else None


AGENT_FRAMEWORK = Dialect(
    name="agent-framework",
    key_prefixes=("agent_framework.",),
    scope_prefixes=(
        "agent_framework",
        "Experimental.Microsoft.Agents",
        "Experimental.Microsoft.Extensions.AI",
    ),
    content_switch="set ENABLE_SENSITIVE_DATA=true",
    framework="agent-framework",
    classify=_classify,
    keys=KeyTable(system=("gen_ai.system_instructions", "gen_ai.request.instructions")),
)

SEMANTIC_KERNEL = Dialect(
    name="semantic-kernel",
    key_prefixes=("semantic_kernel.", "sk.available_functions"),
    scope_prefixes=("semantic_kernel", "Microsoft.SemanticKernel"),
    content_switch="set SEMANTICKERNEL_EXPERIMENTAL_GENAI_ENABLE_OTEL_DIAGNOSTICS_SENSITIVE=true, "
    "and export log records too",
    framework="semantic-kernel",
)
