"""The dialect of Mastra. A call's span lacks its reply and its tool turns, which the spans around it have."""

from spanferry.model.calls import ModelCall
from spanferry.model.parsed import FrameworkFacts
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.messages import read_choices, read_messages
from spanferry.translation.dialects.values import as_dict, as_list


def _facts(span: Span) -> FrameworkFacts | None:
    if choices := read_choices([as_dict(load(span.attributes.get("mastra.model_step.output")))]):
        reply = ModelCall(trace_id=span.trace_id, span_id=span.span_id, start_ns=0, end_ns=0, choices=choices)
        return FrameworkFacts(reply=reply)
    processed = span.attributes.get("mastra.processor_run.input")
    if isinstance(processed, str) and '"tool-call"' in processed:
        return FrameworkFacts(history=read_messages(as_list(as_dict(load(processed)).get("prompt"))))
    return None


DIALECT = Dialect(
    name="mastra",
    key_prefixes=("mastra.",),
    span_types={"mastra.span.type": dict.fromkeys(("model_step", "processor_run"), SpanType.CHAIN)},
    content_switch="unset hideInput and hideOutput in its tracing options",
    framework="mastra",
    facts=_facts,
    metadata_prefixes=("mastra.metadata.",),
    keys=KeyTable(
        user=("mastra.metadata.userId", "mastra.metadata.resourceId"),
        first_token_time=("mastra.completion_start_time",),
    ),
)
