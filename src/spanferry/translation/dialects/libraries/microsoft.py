"""Microsoft Agent Framework and Semantic Kernel. Both follow the conventions, and little else is theirs."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, Keys, Kind


def _classify(span: Span) -> Kind | None:
    """Only the agent's span has the temperature and the other settings of its calls."""
    return Kind.PREPARATION if span.attributes.get("gen_ai.operation.name") == "invoke_agent" else None


AGENT_FRAMEWORK = Dialect(
    name="agent-framework",
    marks=("agent_framework.",),
    scopes=("agent_framework", "Experimental.Microsoft.Agents", "Experimental.Microsoft.Extensions.AI"),
    content_switch="set ENABLE_SENSITIVE_DATA=true",
    framework="agent-framework",
    classify=_classify,
    keys=Keys(system=("gen_ai.system_instructions", "gen_ai.request.instructions")),
)

SEMANTIC_KERNEL = Dialect(
    name="semantic-kernel",
    marks=("semantic_kernel.", "sk.available_functions"),
    scopes=("semantic_kernel", "Microsoft.SemanticKernel"),
    content_switch="set SEMANTICKERNEL_EXPERIMENTAL_GENAI_ENABLE_OTEL_DIAGNOSTICS_SENSITIVE=true, "
    "and export log records too",
    framework="semantic-kernel",
)
