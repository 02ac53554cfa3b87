"""A conversation gives the same calls and runs when its steps take minutes, and when another overlaps it."""

import json
import random
import re
from bisect import bisect_left
from collections.abc import Mapping
from datetime import datetime
from functools import partial

import pytest
from msgspec.structs import replace

from spanferry.model.telemetry import Batch, SpanEvent
from tests.conformance.live import arrivals, play
from tests.support.translating import (
    CASES,
    MS,
    RECORDINGS,
    SCENES,
    SECOND,
    read_case,
    steps_of,
    translate,
)

MINUTE = 60 * SECOND
TIMES = (
    "timestamp",
    "llm.response.duration_ms",
    "llm.response.time_to_first_token_ms",
    "tool.execution_time_ms",
)
NOT_AWAITED = ("gen_ai.agent.id",)  # a step that knows its agent's name does not wait for the agent's span

# A minute may fall between a call's record and its span. The call then leaves with the record's identity.
SPANS_END_AFTER_RECORDS = ("codex-logs-and-traces", "codex-code-mode-logs-and-traces")
IDENTITY = ("trace_id", "span_id", "parent_span_id", "host.name")

each_recording = pytest.mark.parametrize(
    "folder", RECORDINGS + SCENES + CASES, ids=lambda folder: folder.name
)


@each_recording
def test_a_minute_for_each_call_and_tool_changes_only_the_times(folder):
    batch, chance = read_case(folder), random.Random(folder.name)
    quick = translate(batch)
    timeless = partial(
        without_fields,
        ignored=TIMES + NOT_AWAITED + (IDENTITY if folder.name in SPANS_END_AFTER_RECORDS else ()),
        real_ids={span.span_id for span in batch.spans},
    )
    for _ in range(3):
        pauses = a_moment_in_each(quick.calls + quick.runs, chance)
        slow = retimed(batch, lambda time, pauses=pauses: time + MINUTE * bisect_left(pauses, time))
        assert timeless(play(arrivals(slow, chance))) == timeless(steps_of(quick.payloads))


@each_recording
def test_two_users_at_once_each_get_what_they_get_alone(folder):
    first, chance = with_a_user(read_case(folder)), random.Random(folder.name)
    times = [time for span in first.spans for time in (span.start_ns, span.end_ns)]
    times += [record.time_ns for record in first.logs]
    length = max(times) - min(times)
    for share in (0.002, 0.05, 1):
        delay = chance.randint(1, int(length * share) + 1)
        second = retimed(as_another_user(first), lambda time, delay=delay: time + delay)
        alone = translate(first).payloads + translate(second).payloads
        together = Batch(first.spans + second.spans, first.logs + second.logs)
        assert play(arrivals(together, chance)) == steps_of(alone)


def a_moment_in_each(steps, chance):
    """Return sorted times, of which at least one lies inside each step that takes any time."""
    shared = []  # the stretches of time that overlapping steps have in common
    for start, end in sorted((nanoseconds(step["start"]), nanoseconds(step["timestamp"])) for step in steps):
        if shared and start < shared[-1][1] and start < end:
            shared[-1] = start, min(end, shared[-1][1])
        elif start < end:
            shared.append((start, end))
    return [start + int((end - start) * chance.uniform(0.3, 0.7)) for start, end in shared]


def nanoseconds(timestamp):
    return round(datetime.fromisoformat(timestamp).timestamp() * 10**6) * 1000


def retimed(batch, new_time):
    def moved(item):
        """A record or an event may end a step, and say how long that took."""
        attributes = dict(item.attributes)
        if "duration_ms" in attributes:
            start_ns = item.time_ns - int(attributes["duration_ms"]) * MS
            attributes["duration_ms"] = (new_time(item.time_ns) - new_time(start_ns)) // MS
        return replace(item, time_ns=new_time(item.time_ns), attributes=attributes)

    def moved_span(span):
        start_ns, end_ns, attributes = new_time(span.start_ns), new_time(span.end_ns), span.attributes
        if "log.bridge" in attributes:
            attributes = moved(SpanEvent("", span.start_ns, attributes)).attributes
        events = list(map(moved, span.events))
        return replace(span, start_ns=start_ns, end_ns=end_ns, attributes=attributes, events=events)

    return Batch(list(map(moved_span, batch.spans)), list(map(moved, batch.logs)))


def without_fields(events, ignored, real_ids):
    """Return the events without these fields, or the span ids that are derived from a record's time."""

    def kept(fields):
        return {name: value for name, value in fields.items() if name not in ignored}

    def text(event):
        span_id = event["span_id"] if event["span_id"] in real_ids else None
        fields = event | {"span_id": span_id, "attributes": kept(event["attributes"])}
        return json.dumps(kept(fields), sort_keys=True)

    return sorted(map(text, events))


def with_a_user(batch):
    """Return the batch, with a session and a user on its resource if it names neither."""
    if any(
        call["session_id"] not in {span.trace_id for span in batch.spans} for call in translate(batch).calls
    ):
        return batch
    names = {"session.id": "session-of-the-copy", "user.id": "user-of-the-copy"}
    return Batch([replace(span, resource={**span.resource, **names}) for span in batch.spans], batch.logs)


def as_another_user(batch):
    """Return a copy with other traces, users and answers, but the same questions and tool call ids."""
    translation = translate(batch)
    own = [
        call.get(key) for call in translation.calls for key in ("session_id", "user.id", "llm.response.id")
    ]
    own += [item.get("text") for call in translation.calls for item in call.get("llm.response.content", ())]
    own += [item.attributes.get("request_id") for item in (*batch.spans, *batch.logs)]
    own += [run.get("tool.result") for run in translation.runs]
    # However a text was escaped, its longest plain stretch is written as it is.
    plain = {max(re.findall(r"[\w ,.-]*", text, re.ASCII), key=len) for text in own if isinstance(text, str)}
    stretches = sorted(
        (re.escape(text) if len(text) > 3 else rf"^{re.escape(text)}$" for text in plain if len(text) > 1),
        key=len,
        reverse=True,
    )
    pattern = re.compile("|".join(stretches) or "(?!)")

    def changed(value):
        if isinstance(value, Mapping):
            return {key: changed(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(changed, value))
        return pattern.sub(lambda found: another(found[0]), value) if isinstance(value, str) else value

    def copy(item, **more):
        trace_id = item.trace_id and f"{int(item.trace_id, 16) ^ 2**127:032x}"
        return replace(
            item,
            trace_id=trace_id,
            attributes=changed(item.attributes),
            resource=changed(item.resource),
            **more,
        )

    return Batch(
        [
            copy(span, events=[replace(event, attributes=changed(event.attributes)) for event in span.events])
            for span in batch.spans
        ],
        [copy(record, body=changed(record.body)) for record in batch.logs],
    )


def another(text):
    """Change the last letter or digit, so that a UUID or an id with a known prefix stays one."""
    return re.sub(r"\w(?=\W*$)", lambda last: "b" if last[0] == "a" else "a", text, count=1)
