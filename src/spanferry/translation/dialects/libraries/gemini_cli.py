"""The dialects of Gemini CLI and of Qwen Code, which began as a fork of it and has the same log records."""

from msgspec.structs import replace

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import CallLinks, RecordRole
from spanferry.model.telemetry import Attributes, LogRecord, Span
from spanferry.translation.dialects.dialect import (
    BRIDGED_RECORD,
    Dialect,
    JsonKey,
    KeyTable,
    RecordKind,
    SpanType,
)
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.values import as_count, as_dict, as_name

_KEYS = KeyTable(
    user=("gen_ai.user.id", "user.email"),
    request_model=("model",),
    response_id=("response_id",),
    first_token_ms=("ttft_ms",),
    input_tokens=("input_token_count",),
    output_tokens=("output_token_count",),
    cached_tokens=("cached_content_token_count",),
    reasoning_tokens=("thoughts_token_count",),
    total_tokens=("total_token_count",),
    finish_reason=("finish_reasons",),
    tool_name=("function_name",),
    tool_call_id=("call_id",),
    tool_arguments=("function_args",),
    success=("success",),
    approval=("decision",),
    http_status=("status_code",),
)


def _records(prefix: str, *, by_session: bool) -> tuple[RecordKind, ...]:
    return (
        RecordKind(
            names=(f"{prefix}.api_request",),
            role=RecordRole.REQUEST_DETAILS,
            keys=KeyTable(messages=("request_text",)),
            by_session=by_session,
        ),
        RecordKind(
            names=(f"{prefix}.api_response", f"{prefix}.api_error"),
            role=RecordRole.CALL,
            keys=KeyTable(agent=("subagent_name",), response=("response_text",), failure_message=("error",)),
            by_session=by_session,
        ),
        RecordKind(names=(f"{prefix}.tool_call",), role=RecordRole.TOOL),
    )


def _role_of_details(record: LogRecord) -> RecordRole | None:
    """Gemini CLI repeats each of its own records of a call in the conventions' form."""
    if not (isinstance(record.body, str) and record.body.startswith("GenAI operation")):
        return None
    is_request = record.body.startswith("GenAI operation request")
    return RecordRole.REQUEST_DETAILS if is_request else RecordRole.RESPONSE_DETAILS


def _links(attributes: Attributes) -> CallLinks:
    # The two forms of one record have only their timestamp in common.
    return CallLinks(
        record_id=as_name(attributes.get("event.timestamp")), turn_id=as_name(attributes.get("prompt_id"))
    )


def _classify(span: Span) -> SpanType | None:
    operation = span.attributes.get("gen_ai.operation.name")
    is_part = operation in ("schedule_tool_calls", "user_prompt", "system_prompt")
    return SpanType.CHAIN if is_part or BRIDGED_RECORD in span.attributes else None


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    own_count = as_count(attributes.get("input_token_count"))
    if own_count is not None and call.input_tokens == own_count:  # Gemini counts its own tools' input apart
        call.input_tokens = own_count + (as_count(attributes.get("tool_token_count")) or 0)
    if attributes.get("auth_type") == "vertex-ai":
        call.api = "vertex"
    for choice in call.choices:
        for asked in choice.message.tool_calls or ():
            asked.id = _models_call_id(asked.id, asked.function.name)


def _postprocess_qwen(call: ModelCall, _attributes: Attributes) -> None:
    if call.failure and call.failure.message == "API call failed":  # only its record has the real one
        call.failure.message = None


def _postprocess_run(run: ToolRun, span: Span) -> None:
    run.call_id = _models_call_id(run.call_id, run.name)
    # A tool's span has the scheduler's own objects in place of messages.
    request = as_dict(load(span.attributes.get("gen_ai.input.messages")))
    run.arguments = request.get("args", run.arguments)


def _models_call_id(call_id: str | None, name: str | None) -> str | None:
    """Return the id as the next request has it, without the tool's name that the CLI puts before it."""
    return call_id and call_id.removeprefix(f"{name}__")


GEMINI_CLI = Dialect(
    name="gemini-cli",
    key_prefixes=(),
    scope_prefixes=("gemini-cli",),
    classify=_classify,
    records=(
        *_records("gemini_cli", by_session=True),
        RecordKind(
            names=("gen_ai.client.inference.operation.details",), role=_role_of_details, by_session=True
        ),
    ),
    content_switch="set telemetry.logPrompts to true in its settings, and export log records too",
    framework="gemini-cli",
    result_envelope="output",
    stream_start_key="gen_ai.request.model",  # by default, only a call's record has its tokens
    links=_links,
    postprocess=_postprocess,
    postprocess_run=_postprocess_run,
    keys=replace(_KEYS, system=(JsonKey("gen_ai.system_instructions"),)),
)

QWEN_CODE = Dialect(
    name="qwen-code",
    key_prefixes=(),
    scope_prefixes=("qwen-code",),
    classify=_classify,
    records=_records("qwen-code", by_session=False),
    content_switch="set telemetry.logPrompts to true in its settings, and export log records too",
    framework="qwen-code",
    result_envelope="output",
    links=_links,
    postprocess=_postprocess_qwen,
    keys=_KEYS,
)
