"""The dialect of Codex. Its log records and its spans each report every call, in two halves.

A request is a record, or an event of a span. Its response is a record, or a short span with the token counts.
"""

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import CallLinks, RecordRole
from spanferry.model.telemetry import Attributes, LogRecord, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, RecordKind, SpanType
from spanferry.translation.dialects.values import as_bool, as_count, as_name

_ERROR = "error.message"


def _classify(span: Span) -> SpanType | None:
    return SpanType.CHAT if "codex.usage.total_tokens" in span.attributes else None


def _role_of_request(record: LogRecord) -> RecordRole | None:
    """The record is written when the response's headers have come, which ends all but a stream."""
    endpoint = as_name(record.attributes.get("endpoint")) or "/responses"
    if endpoint.endswith("/models"):
        return None
    is_stream = endpoint.endswith(("/responses", "/completions"))
    status = as_count(record.attributes.get("http.response.status_code")) or 200
    has_failed = _ERROR in record.attributes or status >= 400
    return RecordRole.REQUEST if is_stream and not has_failed else RecordRole.CALL


def _role_of_stream_event(record: LogRecord) -> RecordRole | None:
    """Every piece of a stream has a record. One more, with no duration, says how the stream ended."""
    attributes = record.attributes
    if attributes.get("event.kind") != "response.completed" or "duration_ms" in attributes:
        return None
    # It opens a WebSocket with a request that generates nothing.
    is_warm_up = as_count(attributes.get("output_token_count")) == 0 and "ttft_ms" not in attributes
    return RecordRole.PREPARATION if is_warm_up else RecordRole.CALL


def _role_of_decision(record: LogRecord) -> RecordRole | None:
    return RecordRole.TOOL if record.attributes.get("decision") in ("denied", "abort") else None


def _links(attributes: Attributes) -> CallLinks:
    is_whole_call = "duration_ms" in attributes and _ERROR in attributes
    return CallLinks(by_order=not is_whole_call)


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    call.api = "responses"
    if as_bool(attributes.get("response_truncated")):  # at 64 KiB, which no setting changes
        call.choices = []


def _postprocess_run(run: ToolRun, _span: Span) -> None:
    if run.failure and not run.failure.message and isinstance(run.result, str):
        run.failure.message, run.result = run.result, None


DIALECT = Dialect(
    name="codex",
    key_prefixes=("codex.usage.",),
    classify=_classify,
    records=(
        RecordKind(
            names=("codex.user_prompt",),
            role=RecordRole.PROMPT,
            keys=KeyTable(user_prompt=("prompt",)),
            by_session=True,
        ),
        RecordKind(
            names=("codex.api_request", "codex.websocket_request"), role=_role_of_request, by_session=True
        ),
        RecordKind(names=("codex.sse_event",), role=_role_of_stream_event, by_session=True),
        RecordKind(
            names=("codex.agent_response",),
            role=RecordRole.RESPONSE_DETAILS,
            keys=KeyTable(reply_text=("response",)),
            by_session=True,
        ),
        RecordKind(names=("codex.tool_result",), role=RecordRole.TOOL),
        RecordKind(names=("codex.tool_decision",), role=_role_of_decision),
    ),
    content_switch="Codex records only what the user typed and each turn's last reply, and only as log "
    "records, with otel.log_user_prompt and otel.log_agent_responses",
    framework="codex",
    links=_links,
    postprocess=_postprocess,
    postprocess_run=_postprocess_run,
    keys=KeyTable(
        session=("conversation.id",),
        user=("user.email",),
        request_model=("model",),
        parameter=("model_reasoning_effort",),
        first_token_ms=("ttft_ms",),
        input_tokens=("input_token_count",),
        output_tokens=("output_token_count",),
        cached_tokens=("cached_token_count",),
        cache_write_tokens=("cache_write_token_count",),
        reasoning_tokens=("reasoning_token_count", "codex.usage.reasoning_output_tokens"),
        tool_name=("tool_name",),
        tool_call_id=("call_id",),
        tool_arguments=("arguments",),
        tool_result=("output",),
        success=("success",),
        approval=("decision",),
        failure_message=(_ERROR,),
    ),
)
