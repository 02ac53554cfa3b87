"""The dialect of Langtrace, which follows the conventions of 2024."""

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load, load_any
from spanferry.translation.dialects.shapes.parts import read_tool_call
from spanferry.translation.dialects.values import as_dict

_OPERATION, _RESPONSES = "gen_ai.operation.name", "openai.responses.create"


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    # Claude's tool call is kept apart from its reply, and encoded twice.
    if asked := read_tool_call(as_dict(load(load_any(attributes.get("gen_ai.request.tool_results"))))):
        call.choices = call.choices or [Choice(Message("assistant", None), call.finish_reason)]
        call.choices[0].message.tool_calls = call.choices[0].message.tool_calls or [asked]
    if call.vendor == "anthropic":  # it puts the system prompt last
        call.messages.sort(key=lambda message: message.role != "system")
    if call.choices and call.parameters.get("stream") and attributes.get(_OPERATION) == _RESPONSES:
        reply = call.choices[0].message  # it has the pieces, and then the whole text again
        half = reply.text[: len(reply.text) // 2]
        reply.content = half if half and reply.text == 2 * half else reply.content


DIALECT = Dialect(
    name="langtrace",
    key_prefixes=("langtrace.",),
    span_types={
        "langtrace.service.type": {"vectordb": SpanType.CHAIN},
        _OPERATION: {_RESPONSES: SpanType.CHAT},
    },
    content_switch="set TRACE_PROMPT_COMPLETION_DATA=true",
    postprocess=_postprocess,
    keys=KeyTable(system=("instructions",)),
)
