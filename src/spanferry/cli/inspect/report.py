"""These structs are what `spanferry inspect` reports. Their field names are the keys of `--json`."""

from collections import Counter
from enum import StrEnum

from msgspec import Struct


class SpanOutcome(StrEnum):
    """What a span became."""

    CALL = "call"
    TOOL_RUN = "tool_run"
    MERGED = "merged"
    SKIPPED = "skipped"


class CallDetails(Struct):
    """These are the model and the token counts of a call."""

    operation: str
    vendor: str | None
    model: str
    input_tokens: int | None
    output_tokens: int | None
    cached_tokens: int | None


class MissingField(Struct):
    """This is something that a call, a tool run or a trace lacks, with the cause or the consequence."""

    field: str
    why: str


class SpanReport(Struct, kw_only=True, omit_defaults=True):
    """The report on one span, or on a step that has no span.

    Such a step is an inferred tool run, or a call that only a log record shows.
    """

    span_id: str
    parent_id: str | None
    name: str
    start_ns: int
    end_ns: int
    outcome: SpanOutcome
    dialect: str | None = None
    reason: str | None = None  # why it was merged or skipped, as a fixed identifier
    why: str | None = None  # an explanation in words
    merged_into: str | None = None  # "{trace id}:{span id}"
    call: CallDetails | None = None
    tool: str | None = None
    error: str | None = None
    session_id: str | None = None
    user_id: str | None = None
    agent: str | None = None
    missing: list[MissingField] = []


class TraceReport(Struct):
    """The report on one trace and all its spans."""

    trace_id: str
    services: list[str]
    start_ns: int
    end_ns: int
    log_records: int
    missing: list[MissingField]
    spans: list[SpanReport]  # ordered by start time


class ModelTotals(Struct):
    """These are the totals for one model. A sum of tokens is None if no call has that count."""

    vendor: str | None
    model: str
    calls: int = 0
    failed: int = 0
    without_tokens: int = 0
    input_tokens: int | None = None
    output_tokens: int | None = None
    cached_tokens: int | None = None


class Totals(Struct):
    """These are the totals over all the traces that were reported."""

    traces: int
    calls: int
    tool_runs: int
    merged: int
    skipped: int
    repeats: int  # further copies of a span, in all of the input; no tree shows them
    models: list[ModelTotals]


class TotalsBuilder:
    """The accumulator that adds trace reports up to `Totals`."""

    def __init__(self) -> None:
        self._traces = 0
        self._outcomes: Counter[SpanOutcome] = Counter()
        self._models: dict[tuple[str | None, str], ModelTotals] = {}

    def add(self, trace: TraceReport) -> None:
        self._traces += 1
        for span in trace.spans:
            self._outcomes[span.outcome] += 1
            if span.call:
                self._add_call(span.call, failed=span.error is not None)

    def totals(self, repeats: int) -> Totals:
        return Totals(
            traces=self._traces,
            calls=self._outcomes[SpanOutcome.CALL],
            tool_runs=self._outcomes[SpanOutcome.TOOL_RUN],
            merged=self._outcomes[SpanOutcome.MERGED],
            skipped=self._outcomes[SpanOutcome.SKIPPED],
            repeats=repeats,
            models=sorted(self._models.values(), key=lambda each: (-each.calls, each.model)),
        )

    def _add_call(self, call: CallDetails, *, failed: bool) -> None:
        model = self._models.setdefault((call.vendor, call.model), ModelTotals(call.vendor, call.model))
        model.calls += 1
        model.failed += failed
        model.without_tokens += call.input_tokens is None and call.output_tokens is None
        model.input_tokens = _add_optional(model.input_tokens, call.input_tokens)
        model.output_tokens = _add_optional(model.output_tokens, call.output_tokens)
        model.cached_tokens = _add_optional(model.cached_tokens, call.cached_tokens)


def _add_optional(total: int | None, count: int | None) -> int | None:
    return total if count is None else (total or 0) + count
