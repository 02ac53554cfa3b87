"""The dialect of Laminar, which writes each provider's own shapes under the conventions' keys."""

from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, JsonKey, KeyTable, SpanType


def _unpack(span: Span) -> Attributes:
    """The instructions of a request to the Responses API are only among the old indexed keys."""
    is_system = span.attributes.get("gen_ai.prompt.0.role") == "system"
    return {"lmnr.instructions": span.attributes.get("gen_ai.prompt.0.content")} if is_system else {}


DIALECT = Dialect(
    name="laminar",
    key_prefixes=("lmnr.",),
    unpack=_unpack,
    span_types={"lmnr.span.type": {"llm": SpanType.CALL, "tool": SpanType.TOOL}},
    content_switch="set LMNR_TRACE_CONTENT=true",
    switch_scopes=("lmnr", "@lmnr"),
    metadata_prefixes=("lmnr.association.properties.", "lmnr.association.properties.metadata."),
    keys=KeyTable(
        url=("gen_ai.request.base_url",),
        system=("lmnr.instructions",),
        tool_arguments=(JsonKey("lmnr.span.input"),),
        tool_result=(JsonKey("lmnr.span.output"),),
    ),
)
