"""Finds the spans that report a scene's call or tool run, by time and by value, without any dialect."""

import json
import re

from tests.recorder.evidence import Evidence, covers, records_in

# How libraries mark a tool's result as a failure, inside a message. Quotes may be escaped to any depth.
_FAILED_RESULT = re.compile(
    r"""(status|outcome|type)[\\"']*[:=] ?[\\"']+(error|error-text|failed|denied|execution-denied)[\\"']"""
    r"""|(is_error|denied)[\\"']*[:=] ?[Tt]rue"""
)
# It spans a whole agent run. It looks like a call only when an abandoned stream's own span never ends.
_NEVER_A_CALL = {"ai.streamText"}


class Span:
    """A span with its log records."""

    def __init__(self, record, logs):
        self.record, self.id, self.parent_id = record, record["spanId"], record.get("parentSpanId")
        self.records = [record, *(log for log in logs if log.get("spanId") == self.id)]
        self.evidence = Evidence(self.records)
        self._attributes = {
            a["key"]: a.get("value", {}).get("stringValue") for a in record.get("attributes", [])
        }

    @property
    def failed(self):
        exception = any(event["name"] == "exception" for event in self.record.get("events", []))
        return self.record.get("status", {}).get("code") == 2 or exception or "error.type" in self._attributes

    def covers(self, at_ms):
        return covers(self.record, at_ms)

    def is_named(self, name):
        return name in re.split(r"[ .]", self.record["name"])

    def states(self, text):
        """Whether an attribute is this text and nothing else."""
        return text in self._attributes.values()

    def names_model_of(self, call):
        """Some libraries learn the model from the response, so a failed call's span names only the API."""
        return any(map(self.evidence.holds, call.models)) or self.states(call.protocol)

    def reports(self, call):
        """Whether it holds something that only this reply has."""
        counts = (call.tokens.input, call.tokens.input - call.tokens.cached)
        counted = self.evidence.holds(call.tokens.output) and any(map(self.evidence.holds, counts))
        return counted or self.evidence.holds(call.id)


def evidence_of(spans):
    return Evidence(record for span in spans for record in span.records)


class Spans:
    def __init__(self, traces, logs):
        logs = records_in(logs, "resourceLogs", "scopeLogs", "logRecords")
        self._spans = [
            Span(span, logs) for span in records_in(traces, "resourceSpans", "scopeSpans", "spans")
        ]
        self._by_id = {span.id: span for span in self._spans}
        self.everything = evidence_of(self._spans)

    def of_call(self, call, served):
        """Return the spans that report this call, which are none if only a chain's span shows it."""
        others = [other for other in served if other is not call]
        beside = [other for other in others if other.turn.user != call.turn.user or call.turn.copies > 1]
        # A span around a failed attempt and its retry belongs to the retry.
        in_line = [other for other in others if other not in beside and other.reply.status == 200]

        def fits(span):
            if not span.covers(call.at_ms) or any(span.covers(other.at_ms) for other in in_line):
                return False
            about = span.names_model_of(call) or span.evidence.holds(call.question)
            return span.reports(call) or (about and not any(map(span.reports, beside)))

        def is_a_twin(span):
            """An outer span that states the model is another instrumentation's view of the same call."""
            return any(map(span.states, call.models)) and not span.is_named(call.agent.name)

        around = [span for span in self._spans if fits(span) and span.record["name"] not in _NEVER_A_CALL]
        outer = {ancestor for span in around for ancestor in self.ancestors(span)}
        own = [span for span in around if span not in outer or is_a_twin(span)]
        if not any(span.reports(call) or span.names_model_of(call) for span in own):
            return []
        # A span that the SDK cut is completed from the one around it.
        cut_parents = {span.parent_id for span in own if span.record.get("droppedAttributesCount")}
        return [span for span in around if span in own or span.id in cut_parents]

    def ancestors(self, span):
        while span := self._by_id.get(span.parent_id):
            yield span

    def in_traces_of(self, spans):
        ids = {span.record["traceId"] for span in spans}
        return [span for span in self._spans if span.record["traceId"] in ids]

    def of_tool(self, name):
        return [span for span in self._spans if span.is_named(name)]

    def marks_failure_of(self, name):
        """Whether the tool's span failed, or some message marks a tool's result as a failure."""
        if any(span.failed for span in self.of_tool(name)):
            return True
        return any(_FAILED_RESULT.search(json.dumps(span.records)) for span in self._spans)
