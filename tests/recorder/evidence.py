"""What the telemetry holds about a call, found by time and by value, with no knowledge of any dialect."""

import base64
import contextlib
import json
import re

import msgspec

SLACK_MS = 3
# A stack trace under any key, and a preview, which holds a text only because the conversation is short.
_INCIDENTAL = re.compile(r"^Traceback \(most recent call last\)|\.\.\.$")


class Evidence:
    """Every value in some spans and log records, with JSON and MessagePack opened at any depth."""

    def __init__(self, records):
        values = (value for record in records for value in _values(_payload(record)))
        self._values = [value for value in values if not _INCIDENTAL.search(value)]

    def holds(self, fact):
        if isinstance(fact, dict):
            return all(map(self.holds, fact.values()))
        if isinstance(fact, str):
            return all(map(self._holds_text, _values(fact)))  # a tool's result is often JSON itself
        number = re.compile(rf"(?<![\w.:-]){re.escape(str(fact))}(\.0)?(?![\w.-])")
        return any(map(number.search, self._values))

    def count(self, text):
        """Return how many values are this text and nothing else."""
        return self._values.count(text)

    def _holds_text(self, text):
        spellings = {text, json.dumps(text)[1:-1], repr(text)[1:-1]}
        return any(spelling in value for value in self._values for spelling in spellings)


class Telemetry:
    def __init__(self, traces, logs):
        self._spans = records_in(traces, "resourceSpans", "scopeSpans", "spans")
        self._logs = records_in(logs, "resourceLogs", "scopeLogs", "logRecords")
        self.everything = Evidence(self._spans + self._logs)

    def of_call(self, at_ms, steps):
        """Return the evidence of a call's request, of its reply and of its traces.

        `steps` names the step of every call, by its time. A call's spans cover it and no other call.
        """
        covered = [(span, [at for at in steps if covers(span, at)]) for span in self._spans]
        # What spans several steps is an agent or a chain. It stays one where it makes a single call.
        wrappers = {span["name"] for span, calls in covered if len({steps[at] for at in calls}) > 1}
        own = [span for span, calls in covered if calls == [at_ms] and span["name"] not in wrappers]
        own = own or self._begun_between(max((at for at in steps if at < at_ms), default=0), at_ms)
        ids = {span["spanId"] for span in own}
        own += [span for span, calls in covered if span.get("parentSpanId") in ids and not calls]
        # What began later, such as the run of a tool, does not describe the request.
        earlier = [span for span in own if start_ms(span) - SLACK_MS <= at_ms]
        return self._sharing("spanId", earlier), self._sharing("spanId", own), self._sharing("traceId", own)

    def between_calls(self, calls_ms):
        """Return the evidence of the spans that cover no call, as that of a tool's run does."""
        return self._sharing("spanId", [s for s in self._spans if not any(covers(s, at) for at in calls_ms)])

    def _begun_between(self, after_ms, before_ms):
        """A library may end a stream's span before the request has even been sent."""
        begun = [span for span in self._spans if after_ms < start_ms(span) <= before_ms]
        return [max(begun, key=start_ms)] if begun else []

    def _sharing(self, key, spans):
        ids = {span[key] for span in spans}
        return Evidence(record for record in self._spans + self._logs if record.get(key) in ids)


def records_in(exports, resources, scopes, records):
    return [
        record
        for export in exports
        for resource in export.get(resources, [])
        for scope in resource.get(scopes, [])
        for record in scope.get(records, [])
    ]


def start_ms(span):
    return int(span["startTimeUnixNano"]) / 1e6


def covers(span, at_ms):
    return start_ms(span) - SLACK_MS <= at_ms <= int(span["endTimeUnixNano"]) / 1e6 + SLACK_MS


def _payload(record):
    attributes = [a for holder in (record, *record.get("events", [])) for a in holder.get("attributes", [])]
    # A stack trace quotes source lines and line numbers, which are no statement about the call.
    values = [
        attribute.get("value") for attribute in attributes if attribute["key"] != "exception.stacktrace"
    ]
    return [record.get("name"), record.get("body"), record.get("status", {}).get("message"), values]


def unpacked(value):
    """Return what an OTLP value holds as MessagePack, or None."""
    with contextlib.suppress(KeyError, msgspec.DecodeError):
        return msgspec.msgpack.decode(base64.b64decode(value["bytesValue"]))
    return None


def _values(node):
    if isinstance(node, dict):
        node = unpacked(node) or node
    if isinstance(node, str) and node.startswith(("{", "[", '"')):
        with contextlib.suppress(ValueError):
            yield from _values(json.loads(node))
            return
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _values(child)
    elif node is not None:
        yield str(node)
