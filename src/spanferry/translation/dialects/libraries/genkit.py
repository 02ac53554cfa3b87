"""The dialect of Genkit. Every action's span has the same keys, and its subtype says what they mean."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, JsonKey, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.bodies import read_response
from spanferry.translation.dialects.shapes.usage import add_usage
from spanferry.translation.dialects.values import as_dict

_SUBTYPE, _NAME, _OUTPUT = "genkit:metadata:subtype", "genkit:name", "genkit:output"


def _unpack(span: Span) -> Attributes:
    is_model = span.attributes.get(_SUBTYPE) in ("model", "embedder")
    return {"genkit:model": span.attributes.get(_NAME)} if is_model else {}


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    """Read what is only in the provider's own response, which Genkit's holds."""
    if call.operation == "embedding":
        return
    if response := read_response(as_dict(load(attributes.get(_OUTPUT))).get("raw"), with_choices=False):
        call.response_id, call.response_model = response.id, response.model
        add_usage(call, response.usage or {})


DIALECT = Dialect(
    name="genkit",
    key_prefixes=("genkit:",),
    unpack=_unpack,
    span_types={
        _SUBTYPE: {
            "model": SpanType.CHAT,
            "embedder": SpanType.EMBEDDING,
            **dict.fromkeys(("tool", "tool.v2"), SpanType.TOOL),
            **dict.fromkeys(("flow", "agent"), SpanType.AGENT),
        },
        "genkit:type": dict.fromkeys(("action", "util", "flowstep", "helper"), SpanType.GENERIC),
    },
    framework="genkit",
    postprocess=_postprocess,
    metadata_prefixes=("genkit:metadata:", "genkit:metadata:agent:"),
    keys=KeyTable(
        session=("genkit:sessionId",),
        agent_span_name=(_NAME,),
        request_model=("genkit:model",),
        request=("genkit:input",),
        response=(_OUTPUT,),
        tool_span_name=(_NAME,),
        tool_arguments=(JsonKey("genkit:input"),),
        tool_result=(JsonKey(_OUTPUT),),
    ),
)
