"""The session stage on Kafka: steps come from `calls`, and payloads go to `events`.

The session stage needs each session's earliest step first, so every runner sorts the steps before it. Here
that is `_StepSorter`.
"""

from collections import defaultdict
from collections.abc import Iterable

from msgspec import MsgspecError, Struct
from msgspec.structs import replace

from spanferry.destinations.registry import make_renderers
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.payloads import Payload
from spanferry.protos.kafka_pb2 import CallsRecord, ChangelogRecord, PayloadTotal, StoredStep
from spanferry.runners.kafka.changelog import Changelog
from spanferry.settings.schema import Settings
from spanferry.storage.formats.checkpoints import encode_checkpoint, load_checkpoint
from spanferry.storage.formats.entries import (
    DELAYED_STEPS,
    LAST_SEQUENCE_READ,
    PAYLOAD_TOTAL,
    Entries,
    encode_number,
)
from spanferry.storage.formats.kafka_envelopes import KafkaRecord, parse_message
from spanferry.storage.formats.kafka_steps import decode_step
from spanferry.storage.formats.payloads import decode_chunk, encode_chunk
from spanferry.translation.outputs import CompletedTrace, in_time_order
from spanferry.translation.sessions.stage import CallWatcher, SessionStage

_MAX_DELAY_SECONDS = 2.0


class SessionTask:
    """The sessions of one partition."""

    first_needed = None  # all that was read is in the changelog

    def __init__(
        self,
        settings: Settings,
        diagnostics: Diagnostics,
        on_call: CallWatcher | None,
        changelog: Changelog,
        owned_count: int,
    ) -> None:
        processors = settings.processors
        limits = replace(processors.sessions, max_open=max(processors.sessions.max_open // owned_count, 1))
        settings = replace(settings, processors=replace(processors, sessions=limits))
        self._sessions = SessionStage(settings, make_renderers(settings, diagnostics), diagnostics, on_call)
        self._sessions.restore(load_checkpoint(changelog), 0)
        self.totals = stored_totals(changelog)
        self._diagnostics = diagnostics
        stored = changelog.entries_by_key(LAST_SEQUENCE_READ)
        self._last_sequences = {int(source): int(sequence) for source, sequence in stored.items()}
        delay = min(processors.assembly.settle_wait, _MAX_DELAY_SECONDS)
        self._sorter = _StepSorter(int(delay * 1e9), changelog, diagnostics)
        self._completed_traces: list[str] = []
        self._retried: dict[str, list[Payload]] = defaultdict(list)
        self._changed: Entries = {}
        for name in self.totals.keys() - settings.exporters.keys():
            diagnostics.hint(f"Other copies deliver or delivered to {name}. This one makes no events for it.")

    @property
    def open_sessions(self) -> int:
        return self._sessions.open_sessions

    def read(self, record: KafkaRecord, now: int, *, is_reread: bool) -> None:
        if is_reread:
            return
        calls = parse_message(CallsRecord, record.data)
        if calls.sequence:
            if calls.sequence <= self._last_sequences.get(calls.source_partition, 0):
                return  # a new owner of the source has forwarded it again
            self._last_sequences[calls.source_partition] = calls.sequence
            self._changed[LAST_SEQUENCE_READ, str(calls.source_partition)] = encode_number(calls.sequence)
        completed = set(calls.completed_traces)
        for stored in calls.steps:
            # No earlier step can come for a session that is one completed trace, or matter to an open one.
            session_id = stored.session_id
            may_start = not (session_id in completed or self._sessions.is_open(session_id))
            self._sorter.add(stored, now, may_start=may_start)
        self._completed_traces += calls.completed_traces
        for queued in calls.retried:
            self._retried[queued.destination] += decode_chunk(queued.chunk)[0]

    def advance(self, now: int, change: ChangelogRecord) -> Entries:
        entries, self._changed = self._changed, {}
        completed, self._completed_traces = self._completed_traces, []
        self._sessions.add(self._sorter.release(now, completed, entries), now)
        self._sessions.add(map(CompletedTrace, completed), now)
        for portion in self._sessions.advance(now):
            for name, payloads in portion.items():
                entries[PAYLOAD_TOTAL, name] = self._queue(change, name, payloads, maybe_sent=False)
        for name in list(self._retried):
            entries[PAYLOAD_TOTAL, name] = self._queue(change, name, self._retried.pop(name), maybe_sent=True)
        return entries | encode_checkpoint(self._sessions.checkpoint(), self._diagnostics)

    def _queue(
        self, change: ChangelogRecord, destination: str, payloads: list[Payload], *, maybe_sent: bool
    ) -> bytes:
        """Add the payloads to `change`, and return the record of the destination's new total."""
        before = self.totals.get(destination, PayloadTotal())
        size = sum([len(payload.body) for payload in payloads])
        total = PayloadTotal(count=before.count + len(payloads), bytes=before.bytes + size)
        self.totals[destination] = total
        chunk = encode_chunk(payloads, maybe_sent=maybe_sent)
        change.queued.add(destination=destination, chunk=chunk, total=total)
        self._diagnostics.count(metrics.EVENTS_QUEUED, destination, by=len(payloads))
        return total.SerializeToString()


def stored_totals(changelog: Changelog) -> dict[str, PayloadTotal]:
    """Return how much the partition has queued for each destination."""
    stored = changelog.entries_by_key(PAYLOAD_TOTAL)
    return {destination: parse_message(PayloadTotal, record) for destination, record in stored.items()}


class _DelayedSteps(Struct):
    since: int
    calls: CallsRecord


class _StepSorter:
    """The sort before the session stage. It delays the first steps of a new session for a moment.

    A session's traces come from different partitions, each at its own pace, and its start must have the time
    of the earliest. The delay lets traces that ended together be sorted together.
    """

    def __init__(self, delay_ns: int, changelog: Changelog, diagnostics: Diagnostics) -> None:
        self._delay_ns = delay_ns
        self._diagnostics = diagnostics
        self._ready: list[ModelCall | ToolRun] = []
        self._delayed = {
            session_id: _DelayedSteps(0, parse_message(CallsRecord, record))
            for session_id, record in changelog.entries_by_key(DELAYED_STEPS).items()
        }
        self._unsaved: set[str] = set()  # the delayed sessions whose entries are out of date

    def add(self, stored: StoredStep, now: int, *, may_start: bool) -> None:
        """Delay the step if it may start its session, or if others of that session are delayed."""
        session_id = stored.session_id
        if session_id not in self._delayed:
            if not may_start:
                self._decode_into_ready([stored])
                return
            self._delayed[session_id] = _DelayedSteps(now, CallsRecord())
        self._delayed[session_id].calls.steps.append(stored)
        self._unsaved.add(session_id)

    def release(self, now: int, completed_traces: list[str], entries: Entries) -> list[ModelCall | ToolRun]:
        """Return the steps that are due, in order, and add the changes of state to `entries`.

        A session that goes by its trace's id is due as soon as that trace is completed.
        """
        due = [session_id for session_id, each in self._delayed.items() if now - each.since >= self._delay_ns]
        for session_id in due + completed_traces:
            if delayed := self._delayed.pop(session_id, None):
                self._decode_into_ready(delayed.calls.steps)
                entries[DELAYED_STEPS, session_id] = None
        for session_id in self._unsaved & self._delayed.keys():
            entries[DELAYED_STEPS, session_id] = self._delayed[session_id].calls.SerializeToString()
        self._unsaved.clear()
        steps, self._ready = self._ready, []
        return sorted(steps, key=in_time_order)

    def _decode_into_ready(self, steps: Iterable[StoredStep]) -> None:
        for stored in steps:
            try:
                self._ready.append(decode_step(stored))
            except (MsgspecError, RecursionError) as error:
                self._diagnostics.report_fault("read a call from Kafka", error)
