"""The dialect of Haystack's own tracer. A call's model and tokens are only in its recorded reply."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.values import as_name
from spanferry.translation.dialects.vendors import FROM_ATTRIBUTE, vendor_of_class

_TYPE = "haystack.component.type"
_INPUT, _OUTPUT = "haystack.component.input", "haystack.component.output"
_AGENT_STEPS = {"haystack.agent.step.llm": SpanType.CHAT, "haystack.agent.step.tool": SpanType.TOOL}


def _classify(span: Span) -> SpanType | None:
    component = as_name(span.attributes.get(_TYPE)) or ""
    if component == "Agent":
        return SpanType.AGENT
    if component.endswith("Generator") and "Image" not in component:
        return SpanType.CHAT
    if component.endswith("Embedder"):
        return SpanType.EMBEDDING
    return _AGENT_STEPS.get(span.name, SpanType.CHAIN if span.name.startswith("haystack.") else None)


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    if call.vendor is None and (vendor := vendor_of_class(attributes.get(_TYPE))):
        call.vendor, call.vendor_certainty = vendor, FROM_ATTRIBUTE


DIALECT = Dialect(
    name="haystack",
    key_prefixes=("haystack.",),
    scope_prefixes=("haystack",),
    classify=_classify,
    content_switch="set HAYSTACK_CONTENT_TRACING_ENABLED=true",
    framework="haystack",
    postprocess=_postprocess,
    keys=KeyTable(
        agent_span_name=("haystack.component.name",),
        metadata=("haystack.pipeline.metadata",),
        request=("haystack.agent.step.llm.input", _INPUT),
        response=("haystack.agent.step.llm.output", _OUTPUT),
        tool_span_name=("haystack.tool.name",),
        tool_arguments=("haystack.agent.step.tool.input",),
        tool_result=("haystack.agent.step.tool.output",),
        failed=("haystack.tool.error",),
    ),
)
