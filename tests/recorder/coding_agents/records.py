"""Finds the spans and log records about a call or a tool run, by time and by value."""

import math

from tests.recorder.coding_agents.apis import cache_write_tokens
from tests.recorder.evidence import Evidence, covers, records_in, start_ms

_FAILURE = {
    ("success", "false"),
    ("success", "False"),
    ("decision", "reject"),
    ("decision", "denied"),
    ("request_status", "failed"),
}


class Record:
    """A span with its events, a log record, or one event of a span."""

    def __init__(self, raw):
        self.raw, self.is_span = raw, "startTimeUnixNano" in raw
        self.evidence = Evidence([raw])
        self.holds = self.evidence.holds
        self.at_ms = start_ms(raw) if self.is_span else _time_ms(raw)

    def covers(self, at_ms):
        return self.is_span and covers(self.raw, at_ms)

    @property
    def failed(self):
        holders = [self.raw, *self.raw.get("events", [])]
        pairs = {
            (attribute["key"], str(value))
            for holder in holders
            for attribute in holder.get("attributes", [])
            for value in attribute.get("value", {}).values()
        }
        return self.raw.get("status", {}).get("code") == 2 or bool(pairs & _FAILURE)


def _time_ms(log):
    return (int(log.get("timeUnixNano", 0)) or int(log["observedTimeUnixNano"])) / 1e6


def evidence_of(records):
    return Evidence(record.raw for record in records)


class Records:
    def __init__(self, exports, served):
        spans = records_in(exports["traces.jsonl"], "resourceSpans", "scopeSpans", "spans")
        logs = records_in(exports["logs.jsonl"], "resourceLogs", "scopeLogs", "logRecords")
        events = [event for span in spans for event in span.get("events", [])]
        self._all, self._served = list(map(Record, spans + logs + events)), served
        self.everything = evidence_of(self._all)

    def of_request(self, call):
        """Return what quotes the call's question since the call before, and the call's own spans."""
        since = max((other.at_ms for other in self._served if other.at_ms < call.at_ms), default=0)
        earlier = [record for record in self._all if since < record.at_ms <= call.at_ms]
        quoting = [record for record in earlier if call.question and record.holds(call.question)]
        return [*quoting, *self._own_spans(call)]

    def of_response(self, call):
        """Return the records that state the call's tokens or, if it failed, its failure."""
        if call.answered:
            return [record for record in self._all if _counts_tokens_of(call, record)]
        failures = filter(_names_an_error, [*self._own_spans(call), *self.after(call)])
        # An HTTP client's span names no model, and so is no report of a call.
        return [record for record in failures if record.holds(call.request["model"])]

    def after(self, call):
        """Return the records that began between this call and the next, except the next one's request."""
        until = min((other.at_ms for other in self._served if other.at_ms > call.at_ms), default=math.inf)
        return [r for r in self._all if call.at_ms < r.at_ms < until and not r.covers(until)]

    def of_tool(self, call, asked):
        """Return the records of a tool's run. They hold its call's id or else its name and argument."""
        of_model = {id(r) for other in self._served for r in self.of_request(other) + self.of_response(other)}
        others = [record for record in self._all if id(record) not in of_model]
        named = [r for r in self.after(call) if r in others and r.evidence.count(asked.name)]
        if len(call.tool_calls) > 1:
            named = [record for record in named if record.holds(asked.arguments)]
        return [*(record for record in others if record.holds(asked.id)), *named]

    def _own_spans(self, call):
        """Return the spans that cover this call and no other, except earlier attempts that failed."""
        others = [o.at_ms for o in self._served if o is not call and (o.answered or o.at_ms > call.at_ms)]
        return [r for r in self._all if r.covers(call.at_ms) and not any(map(r.covers, others))]


def _names_an_error(record):
    holders = [record.raw, *record.raw.get("events", [])]
    keys = {a["key"] for holder in holders for a in holder.get("attributes", []) if a.get("value")}
    return record.failed or bool(keys & {"error", "error.message"})


def _counts_tokens_of(call, record):
    tokens = call.tokens
    inputs = {tokens.input, tokens.input - tokens.cached - cache_write_tokens(call)}
    outputs = {tokens.output, tokens.output - tokens.reasoning}
    return all(any(record.evidence.count(str(count)) for count in counts) for counts in (inputs, outputs))
