"""The dialect of LiveKit Agents. Its spans of speech, and those around a request, name a model too."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType

_NO_CALLS = ("tts_", "user_turn", "eou_detection", "llm_node", "llm_request_run", "llm_fallback_adapter")


def _classify(span: Span) -> SpanType | None:
    is_typed = span.name == "llm_node" and "gen_ai.operation.name" in span.attributes  # a custom node's call
    return SpanType.CHAIN if span.name.startswith(_NO_CALLS) and not is_typed else None


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    if attributes.get("lk.input.delta"):  # the messages are only those that the call before lacked
        call.messages = []


DIALECT = Dialect(
    name="livekit",
    key_prefixes=("lk.",),
    scope_prefixes=("livekit",),
    classify=_classify,
    content_switch="leave allow_pii on, and input_delta off",
    framework="livekit",
    postprocess=_postprocess,
    keys=KeyTable(
        usage=("lk.llm_metrics",),
        tool_name=("lk.function_tool.name",),
        tool_call_id=("lk.function_tool.id",),
        tool_arguments=("lk.function_tool.arguments",),
        tool_result=("lk.function_tool.output",),
        failed=("lk.function_tool.is_error",),
    ),
)
