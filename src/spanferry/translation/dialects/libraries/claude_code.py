"""The dialect of Claude Code and the Claude Agent SDK: log records, and the spans of its beta traces."""

import re

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import CallLinks, RecordRole
from spanferry.model.telemetry import Attributes, LogRecord, Span
from spanferry.translation.dialects.dialect import Dialect, KeyNames, KeyTable, RecordKind, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.values import as_bool, as_dict, as_name, as_text, first_present

_SPAN_TYPES = {
    "claude_code.interaction": SpanType.AGENT,
    "claude_code.llm_request": SpanType.CHAT,
    "claude_code.tool": SpanType.TOOL,
    "claude_code.tool.blocked_on_user": SpanType.TOOL_PHASE,
    "claude_code.tool.execution": SpanType.TOOL_PHASE,
}
_TRUNCATED = re.compile(r"\[TRUNCATED[^\]]{0,100}\]\Z")
_EVENTS_SCOPE = "com.anthropic.claude_code.events"
_MAIN_SOURCES = ("sdk", "repl_main_thread")


def _names(*events: str) -> KeyNames:
    """Its records have their whole name only as their body, which a pipeline may have replaced."""
    return tuple(name for event in events for name in (f"claude_code.{event}", f"{_EVENTS_SCOPE} {event}"))


def _classify(span: Span) -> SpanType | None:
    return _SPAN_TYPES.get(span.name, SpanType.CHAIN if span.name.startswith("claude_code.") else None)


def _role_of_decision(record: LogRecord) -> RecordRole | None:
    """A tool that was allowed to run has a record of its result."""
    return RecordRole.TOOL if record.attributes.get("decision") == "reject" else None


def _links(attributes: Attributes) -> CallLinks:
    source = as_name(attributes.get("query_source") or attributes.get("query_source_safe"))
    return CallLinks(
        request_id=as_name(attributes.get("request_id")),
        record_id=as_name(attributes.get("request_body_id")),
        turn_id=as_name(attributes.get("prompt.id")),
        is_side_call=source is not None and not source.startswith(_MAIN_SOURCES),
    )


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    reply = as_text(attributes.get("response")) or ""
    if as_bool(attributes.get("body_truncated")) or _TRUNCATED.search(reply):
        # What is left of a request is the start of its history, which the reply does not answer.
        call.messages, call.choices, call.cut_by = [], [], "CLAUDE_CODE_OTEL_CONTENT_MAX_LENGTH"


def _postprocess_run(run: ToolRun, span: Span) -> None:
    """Read what is only in a summary of the arguments, or in an event."""
    attributes = dict(span.attributes) | as_dict(load(span.attributes.get("tool_parameters")))
    if isinstance(run.arguments, str):  # a span puts a heading before the JSON
        run.arguments = load(run.arguments.removeprefix(f"[TOOL INPUT: {run.name}]\n"))
    for key, name in (("full_command", "command"), ("file_path", "file_path")):
        if run.arguments is None and (text := as_text(attributes.get(key))):
            run.arguments = {name: text}
    for event in span.events:
        if event.name == "tool.output":
            run.result = as_text(first_present(dict(event.attributes), ("output", "content", "diff")))


DIALECT = Dialect(
    name="claude-code",
    key_prefixes=(),
    scope_prefixes=("com.anthropic.claude_code",),
    classify=_classify,
    records=(
        RecordKind(
            names=_names("user_prompt"), role=RecordRole.PROMPT, keys=KeyTable(user_prompt=("prompt",))
        ),
        RecordKind(
            names=_names("api_request", "api_error"),
            role=RecordRole.CALL,
            keys=KeyTable(agent=("agent.name",)),
        ),
        RecordKind(
            names=_names("api_request_body"),
            role=RecordRole.REQUEST_DETAILS,
            keys=KeyTable(request=("body",)),
        ),
        RecordKind(
            names=_names("api_response_body"),
            role=RecordRole.RESPONSE_DETAILS,
            keys=KeyTable(response=("body",)),
        ),
        RecordKind(
            names=_names("assistant_response"),
            role=RecordRole.RESPONSE_DETAILS,
            keys=KeyTable(reply_text=("response",)),
        ),
        RecordKind(names=_names("tool_result"), role=RecordRole.TOOL),
        RecordKind(names=_names("tool_decision"), role=_role_of_decision),
    ),
    content_switch="set OTEL_LOG_USER_PROMPTS=1 and OTEL_LOG_TOOL_DETAILS=1, and for whole requests and "
    "replies, OTEL_LOG_RAW_API_BODIES=1 with OTEL_LOGS_EXPORTER=otlp",
    framework="claude-code",
    omits_cache_for=("",),
    links=_links,
    postprocess=_postprocess,
    postprocess_run=_postprocess_run,
    keys=KeyTable(
        user_prompt=("user_prompt",),
        request_model=("model",),
        system=("user_system_prompt",),
        reply_text=("response.model_output",),
        finish_reason=("stop_reason",),
        parameter=("effort",),
        first_token_ms=("ttft_ms",),
        input_tokens=("input_tokens",),
        output_tokens=("output_tokens",),
        cached_tokens=("cache_read_tokens",),
        cache_write_tokens=("cache_creation_tokens",),
        tool_name=("tool_name",),
        tool_call_id=("tool_use_id",),
        tool_arguments=("tool_input",),
        outcome=("request_status",),
        success=("success",),
        approval=("decision", "decision_type"),
        error_type=("error_type",),
        failure_message=("error",),
        http_status=("status_code",),
    ),
)
