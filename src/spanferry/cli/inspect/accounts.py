"""What `spanferry inspect` tells. Encoded as JSON, these structs are the output of `--json`."""

from enum import StrEnum

from msgspec import Struct


class Outcome(StrEnum):
    CALL = "call"
    TOOL_RUN = "tool_run"
    MERGED = "merged"
    SKIPPED = "skipped"


class CallFacts(Struct):
    operation: str
    vendor: str | None
    model: str
    input_tokens: int | None
    output_tokens: int | None
    cached_tokens: int | None


class Gap(Struct):
    field: str
    why: str


class SpanAccount(Struct, kw_only=True, omit_defaults=True):
    """A span, or a step that has none: an inferred tool run, or a call that only a log record shows."""

    span_id: str
    parent_id: str | None
    name: str
    start_ns: int
    end_ns: int
    outcome: Outcome
    dialect: str | None = None
    reason: str | None = None  # of a span that was merged or skipped: a fixed word
    why: str | None = None
    merged_into: str | None = None  # "{trace id}:{span id}"
    call: CallFacts | None = None
    tool: str | None = None
    error: str | None = None
    session_id: str | None = None
    user_id: str | None = None
    agent: str | None = None
    missing: list[Gap] = []


class TraceAccount(Struct):
    trace_id: str
    services: list[str]
    start_ns: int
    end_ns: int
    log_records: int
    missing: list[Gap]
    spans: list[SpanAccount]  # in the order of their starts


class ModelTotals(Struct):
    """A sum of tokens is None while no call has that count."""

    vendor: str | None
    model: str
    calls: int = 0
    failed: int = 0
    without_tokens: int = 0
    input_tokens: int | None = None
    output_tokens: int | None = None
    cached_tokens: int | None = None


class Totals(Struct):
    traces: int
    calls: int
    tool_runs: int
    merged: int
    skipped: int
    repeats: int  # further copies of a span, in all of the input; no tree shows them
    models: list[ModelTotals]
