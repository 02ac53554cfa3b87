"""Gives an account of each trace as it leaves the same assembly that `convert` and `send` use."""

from collections.abc import Iterable, Iterator

from spanferry.cli.inspect.accounts import CallFacts, Outcome, SpanAccount, TraceAccount
from spanferry.cli.inspect.gaps import call_gaps, run_gaps, trace_gaps
from spanferry.cli.inspect.lookalikes import remark_on_lookalikes
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import UNKNOWN, ModelCall, ToolRun
from spanferry.model.parsed import ParsedSpan
from spanferry.model.telemetry import Batch
from spanferry.runners.files.convert import Selector, assemble
from spanferry.runners.files.selection import Selection
from spanferry.settings.schema import Settings
from spanferry.translation.outputs import AssembledTrace, Skip, Skipped, TraceGroup, in_time_order

NOT_SELECTED = "not_selected"

_WHY = {
    Skip.OTHER: "no call or tool run",
    Skip.MERGED: "another view of the same step",
    Skip.WRAPPER: "it only wraps the calls below it",
    Skip.LATE_DUPLICATE: "another view of a step that had already left",
    Skip.FAULT: "lost to a bug in spanferry; please report it",
}


def explain_traces(
    batches: Iterable[Batch],
    settings: Settings,
    diagnostics: Diagnostics,
    selection: Selection,
    select: Selector,
) -> Iterator[TraceAccount]:
    """Those traces of which `selection` covers a part. `select` is asked once about every step."""
    for groups, _ in assemble(batches, settings, diagnostics, on_parsed=remark_on_lookalikes):
        for group in groups:
            chosen = {id(step) for step in group.steps if select(step)}
            for trace in group.traces:
                steps = [step for step in group.steps if step.trace_id == trace.trace_id]
                if _is_covered(trace, selection) or any(id(step) in chosen for step in steps):
                    yield _trace_account(trace, steps, group, chosen)


def _is_covered(trace: AssembledTrace, selection: Selection) -> bool:
    return any(selection.covers(span.start_ns, span.origin) for span in trace.spans.values()) or any(
        selection.covers(record.time_ns, record.origin) for record in trace.logs
    )


def _trace_account(
    trace: AssembledTrace, steps: list[ModelCall | ToolRun], group: TraceGroup, chosen: set[int]
) -> TraceAccount:
    skips = {each.span.span_id: each for each in group.skipped if each.span.trace_id == trace.trace_id}
    accounts = {
        step.span_id: _step_account(step, trace.spans.get(step.span_id), chosen=id(step) in chosen)
        for step in steps
    }
    for span_id, span in trace.spans.items():
        if span_id not in accounts:
            unaccounted = Skipped(span, Skip.FAULT if span.step else Skip.OTHER)
            accounts[span_id] = _skip_account(skips.get(span_id, unaccounted))
    spans = sorted(accounts.values(), key=in_time_order)
    origins = [*(span.origin for span in trace.spans.values()), *(record.origin for record in trace.logs)]
    return TraceAccount(
        trace.trace_id,
        sorted({origin.service or UNKNOWN for origin in origins}),
        trace.start_ns,
        max([trace.start_ns, *(span.end_ns for span in spans)]),
        len(trace.logs),
        list(trace_gaps(trace, steps)),
        spans,
    )


def _step_account(step: ModelCall | ToolRun, span: ParsedSpan | None, *, chosen: bool) -> SpanAccount:
    is_call = isinstance(step, ModelCall)
    account = SpanAccount(
        span_id=step.span_id,
        parent_id=span.parent_id if span else step.parent_id,
        name=span.name if span else "(log record)" if is_call else "(inferred)",
        start_ns=step.start_ns,
        end_ns=step.end_ns,
        outcome=Outcome.CALL if is_call else Outcome.TOOL_RUN,
        dialect=span.dialect if span else None,
        why=span.remark if span else None,
        session_id=step.context.session_id,
        user_id=step.context.user_id,
        agent=step.context.agent,
    )
    if not chosen:
        account.outcome, account.reason = Outcome.SKIPPED, NOT_SELECTED
        account.why = f"a {'call' if is_call else 'tool run'} outside --since, --until or --service"
        return account
    if failure := step.failure:
        account.error = failure.message or failure.type or str(failure.status or "error")
    if isinstance(step, ModelCall):
        tokens = step.input_tokens, step.output_tokens, step.cached_tokens
        account.call = CallFacts(step.operation or "chat", step.vendor, step.model, *tokens)
        account.dialect, account.missing = step.dialect, list(call_gaps(step))
    else:
        account.tool, account.missing = step.name or UNKNOWN, list(run_gaps(step))
        if step.inferred:
            account.why = "one call asks for it, and a later one has its result"
    return account


def _skip_account(skipped: Skipped) -> SpanAccount:
    span, into = skipped.span, skipped.into
    has_own_words = skipped.reason in (Skip.OTHER, Skip.WRAPPER) and span.remark
    return SpanAccount(
        span_id=span.span_id,
        parent_id=span.parent_id,
        name=span.name,
        start_ns=span.start_ns,
        end_ns=span.end_ns,
        outcome=Outcome.MERGED if into else Outcome.SKIPPED,
        dialect=span.dialect,
        reason=skipped.reason.value,
        why=span.remark if has_own_words else _WHY[skipped.reason],
        merged_into=into.key if into else None,
    )
