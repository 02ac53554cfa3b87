"""Explains each trace, as assembled by the same stages that `convert` and `send` use."""

import re
from collections.abc import Iterable, Iterator, Sequence

from spanferry.cli.inspect.report import CallDetails, MissingField, SpanOutcome, SpanReport, TraceReport
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import UNKNOWN, ModelCall, ToolRun
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import Parsed, ParsedSpan
from spanferry.model.telemetry import Batch, Span
from spanferry.runners.files.convert import Selector, assemble
from spanferry.runners.files.selection import Selection
from spanferry.settings.schema import Settings
from spanferry.translation.outputs import AssembledTrace, Gap, Skip, Skipped, TraceGroup, in_time_order

_NOT_SELECTED = "not_selected"

_SKIP_EXPLANATIONS = {
    Skip.OTHER: "no call or tool run",
    Skip.MERGED: "another view of the same step",
    Skip.WRAPPER: "it only wraps the calls below it",
    Skip.LATE_DUPLICATE: "another view of a step that had already left",
    Skip.CACHE_HIT: "a reply from a framework's cache, for which no request was sent",
    Skip.BOOKKEEPING: "it only repeats the usage of a call before it",
    Skip.PAUSED: "the tool paused for approval, and has not run here",
    Skip.FAULT: "lost to a bug in spanferry; please report it",
}
_GAP_EXPLANATIONS = {
    Gap.AMBIGUOUS_DUPLICATE: MissingField("duplicate", "spans of two different calls fit it equally"),
    Gap.AMBIGUOUS_TOOL: MissingField("tool_request", "two different requests fit equally"),
    Gap.AMBIGUOUS_CONTEXT: MissingField("session", "the trace has several, and none is above this span"),
    Gap.NO_STREAM_END: MissingField("stream_end", "the span with the stream's response did not come"),
    Gap.NO_RESUMED_RUN: MissingField(
        "resumed_run", "it seems to have paused, and nothing shows what followed"
    ),
    Gap.NO_SPAN_FOR_RECORDS: MissingField(
        "model_span", "log records have content of a call that did not come"
    ),
}
_OUTCOME_EXPLANATIONS = {
    Outcome.ABANDONED: "the application left its stream before the end, so Bolt Foundry stores nothing",
    Outcome.REFUSED: "a person refused it, so it did not run",
}
_UNRECORDED = "not in the telemetry"
_SENT_AS_UNKNOWN = f"{_UNRECORDED}, so it is sent as {UNKNOWN}"

# These recognise spans that a user may take for a call, although no dialect does.
_ADDRESS_KEYS = ("url.full", "http.url", "url.path", "http.target")
_MODEL_ROUTE = re.compile(
    r"(/completions|/v1/messages|/v1/responses|/embeddings|[gG]enerateContent|/converse(-stream)?)(\?|$)"
)
_MODEL_KEY = re.compile(r"(^|[._])(gen_ai|llm|model|prompt|completion|tokens)([._]|$)")
_MAX_KEYS_NAMED = 3


def explain_traces(
    batches: Iterable[Batch],
    settings: Settings,
    diagnostics: Diagnostics,
    selection: Selection,
    select: Selector,
) -> Iterator[TraceReport]:
    """Yield a report for each trace that `selection` covers at least in part.

    `select` is called exactly once for every step.
    """
    for groups, _ in assemble(batches, settings, diagnostics, on_parsed=_explain_call_like_spans):
        for group in groups:
            selected = {id(step) for step in group.steps if select(step)}
            for part in _by_trace(group):
                if _is_covered(part.traces[0], selection) or any(id(step) in selected for step in part.steps):
                    yield _trace_report(part, selected)


def _by_trace(group: TraceGroup) -> Iterable[TraceGroup]:
    parts = {trace.trace_id: TraceGroup([trace]) for trace in group.traces}
    for step in group.steps:
        parts.get(step.trace_id, parts[group.traces[0].trace_id]).steps.append(step)
    for skipped in group.skipped:
        parts[skipped.span.trace_id].skipped.append(skipped)
    for key, gap in group.gaps:
        parts[key.partition(":")[0]].gaps.append((key, gap))
    return parts.values()


def _is_covered(trace: AssembledTrace, selection: Selection) -> bool:
    return any(selection.covers(span.start_ns, span.origin) for span in trace.spans.values()) or any(
        selection.covers(record.time_ns, record.origin) for record in trace.logs
    )


def _trace_report(part: TraceGroup, selected: set[int]) -> TraceReport:
    (trace,), steps = part.traces, part.steps
    skips = {each.span.span_id: each for each in part.skipped}
    spans_of_steps = trace.spans | {
        span_id: each.span for span_id, each in trace.step_spans.items() if not each.record_id
    }
    reports = {
        step.span_id: _step_report(step, spans_of_steps.get(step.span_id), selected=id(step) in selected)
        for step in steps
    }
    missing = list(_missing_from_trace(trace, steps))
    for key, gap in part.gaps:
        report = reports.get(key.partition(":")[2])
        (report.missing if report else missing).append(_GAP_EXPLANATIONS[gap])
    for span_id, span in trace.spans.items():
        if span_id not in reports:
            default = Skipped(span, Skip.FAULT if span.step else Skip.OTHER)
            reports[span_id] = _skipped_report(skips.get(span_id, default))
    spans = sorted(reports.values(), key=in_time_order)
    origins = [*(span.origin for span in trace.spans.values()), *(record.origin for record in trace.logs)]
    return TraceReport(
        trace.trace_id,
        sorted({origin.service or UNKNOWN for origin in origins}),
        trace.start_ns,
        max([trace.start_ns, *(span.end_ns for span in spans)]),
        len(trace.logs) + sum(span.is_record for span in trace.spans.values()),
        missing,
        spans,
    )


def _step_report(step: ModelCall | ToolRun, span: ParsedSpan | None, *, selected: bool) -> SpanReport:
    is_call = isinstance(step, ModelCall)
    report = SpanReport(
        span_id=step.span_id,
        parent_id=span.parent_id if span else step.parent_id,
        name=span.name if span else _name_without_span(step),
        start_ns=step.start_ns,
        end_ns=step.end_ns,
        outcome=SpanOutcome.CALL if is_call else SpanOutcome.TOOL_RUN,
        dialect=span.dialect if span else None,
        why=_OUTCOME_EXPLANATIONS.get(step.outcome) or (span.explanation if span else None),
        session_id=step.context.session_id,
        user_id=step.context.user_id,
        agent=step.context.agent,
    )
    if not selected:
        report.outcome, report.reason = SpanOutcome.SKIPPED, _NOT_SELECTED
        report.why = f"a {'call' if is_call else 'tool run'} outside --since, --until or --service"
        return report
    if failure := step.failure:
        report.error = failure.message or failure.type or str(failure.status or "error")
    if isinstance(step, ModelCall):
        tokens = step.input_tokens, step.output_tokens, step.cached_tokens
        report.call = CallDetails(step.operation or "chat", step.vendor, step.model, *tokens)
        report.dialect, report.missing = step.dialect, list(_missing_from_call(step))
    else:
        report.tool, report.missing = step.name or UNKNOWN, list(_missing_from_tool_run(step))
        if step.by_provider:
            report.why = "the provider ran it during the call"
        elif step.inferred:
            report.why = report.why or "one call asks for it, and a later one has its result"
    return report


def _name_without_span(step: ModelCall | ToolRun) -> str:
    if isinstance(step, ModelCall):
        return "(log record)"
    return "(provider)" if step.by_provider else "(inferred)"


def _skipped_report(skipped: Skipped) -> SpanReport:
    span, into = skipped.span, skipped.into
    has_own_explanation = skipped.reason in (Skip.OTHER, Skip.WRAPPER) and span.explanation
    return SpanReport(
        span_id=span.span_id,
        parent_id=span.parent_id,
        name=span.name,
        start_ns=span.start_ns,
        end_ns=span.end_ns,
        outcome=SpanOutcome.MERGED if into else SpanOutcome.SKIPPED,
        dialect=span.dialect,
        reason=skipped.reason.value,
        why=span.explanation if has_own_explanation else _SKIP_EXPLANATIONS[skipped.reason],
        merged_into=into.key if into else None,
    )


def _missing_from_call(call: ModelCall) -> Iterator[MissingField]:
    if call.model == UNKNOWN:
        yield MissingField("model", _SENT_AS_UNKNOWN)
    if not call.vendor:
        yield MissingField("vendor", _SENT_AS_UNKNOWN)
    is_chat, succeeded = call.operation != "embedding", call.failure is None
    if succeeded and call.input_tokens is None:
        yield MissingField("input_tokens", _why_no_tokens(call))
    if succeeded and is_chat and call.output_tokens is None:
        yield MissingField("output_tokens", _why_no_tokens(call))
    if call.cut_by:
        yield MissingField("content", f"the SDK has cut it short: raise {call.cut_by}")
    if is_chat and not call.messages:
        remedy = f": {call.content_switch}" if call.content_switch else ""
        yield MissingField("messages", f"{_UNRECORDED}, so Bolt Foundry stores nothing{remedy}")
    if is_chat and succeeded and not call.choices:
        yield MissingField("reply", _UNRECORDED)


def _why_no_tokens(call: ModelCall) -> str:
    if call.parameters.get("stream") and call.vendor == "openai":
        return "OpenAI counts a stream's tokens only with stream_options.include_usage"
    return _UNRECORDED


def _missing_from_tool_run(run: ToolRun) -> Iterator[MissingField]:
    if not run.name:
        yield MissingField("name", _SENT_AS_UNKNOWN)
    if run.arguments is None:
        yield MissingField("arguments", _UNRECORDED)
    if run.result is None and run.failure is None:
        yield MissingField("result", _UNRECORDED)


def _missing_from_trace(
    trace: AssembledTrace, steps: Sequence[ModelCall | ToolRun]
) -> Iterator[MissingField]:
    if not trace.spans:
        yield MissingField("spans", "the input has only log records of this trace")
    elif not trace.rooted:
        yield MissingField(
            "root", "it is not in the input, so any session, user or agent that it names is lost"
        )
    if any(step.context.session_id == trace.trace_id for step in steps):
        yield MissingField("session", "no span names one, so the trace is its own session")


def _explain_call_like_spans(batch: Batch, parsed: list[Parsed]) -> None:
    """Record why each span that looks like a call is not one.

    This is a hook in parsing, because a span's attributes are discarded afterwards.
    """
    for span, result in zip(batch.spans, parsed, strict=False):
        if isinstance(result, ParsedSpan) and not (result.step or result.explanation):
            result.explanation = _why_not_a_call(span, has_dialect=result.dialect is not None)


def _why_not_a_call(span: Span, *, has_dialect: bool) -> str | None:
    if any(_MODEL_ROUTE.search(str(span.attributes.get(key, ""))) for key in _ADDRESS_KEYS):
        return "only an HTTP request to a model; calls come from the spans of an LLM instrumentation"
    if not has_dialect and (keys := [key for key in span.attributes if _MODEL_KEY.search(key)]):
        return f"it has {', '.join(keys[:_MAX_KEYS_NAMED])}, of which no dialect makes a call"
    return None
