"""The dialect of NVIDIA's NeMo Agent Toolkit, which has some of OpenInference's keys."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.parts import read_tool_call
from spanferry.translation.dialects.values import as_dict, as_list

_TOOL_CALLS = "\n\nTool calls: "


def _unpack(span: Span) -> Attributes:
    is_call = span.attributes.get("nat.span.kind") == "LLM"
    return (
        {"nat.tools": as_dict(load(span.attributes.get("nat.metadata"))).get("tools_schema")}
        if is_call
        else {}
    )


def _postprocess(call: ModelCall, _attributes: Attributes) -> None:
    """Take the tool calls out of the reply's text, at whose end it prints them."""
    for reply in (choice.message for choice in call.choices):
        text, mark, printed = reply.text.rpartition(_TOOL_CALLS)
        if mark and (
            asked := list(filter(None, (read_tool_call(as_dict(each)) for each in as_list(load(printed)))))
        ):
            reply.content, reply.tool_calls = text or None, asked


DIALECT = Dialect(
    name="nemo-agent-toolkit",
    key_prefixes=("nat.span.",),
    unpack=_unpack,
    span_types={"nat.span.kind": {"workflow": SpanType.AGENT}},
    postprocess=_postprocess,
    keys=KeyTable(agent_span_name=("nat.subspan.name",), tools=("nat.tools",)),
)
