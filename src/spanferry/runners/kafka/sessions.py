"""The work on one partition of `calls`: steps in, session marks and payloads out."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec import MsgspecError, Struct
from msgspec.structs import replace

from spanferry.destinations.registry import make_renderers
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.payloads import Payload
from spanferry.protos.kafka_pb2 import Calls, Entry, Step, Tally
from spanferry.runners.kafka.changelog import Changelog
from spanferry.settings.schema import Settings
from spanferry.storage.formats.checkpoints import Notes, encode_checkpoint, load_checkpoint
from spanferry.storage.formats.kafka_records import Record, parse
from spanferry.storage.formats.kafka_steps import decode_step
from spanferry.storage.formats.payloads import decode_chunk, encode_chunk
from spanferry.translation.outputs import CompletedTrace, in_time_order
from spanferry.translation.sessions.stage import CallWatcher, SessionStage

# These are stored.
_MARK = "mark"  # by source partition: the last sequence number, in decimal
_HELD = "held"  # by session: Calls
_TOTAL = "total"  # by destination: Tally

SESSIONS_ROLE = "sessions"
_LONGEST_HOLD = 2.0  # seconds


class _Held(Struct):
    """The first steps of a named session.

    Its traces come from different partitions, each at its own pace, and its start has the time of the
    earliest. So traces that ended together get a moment to meet here.
    """

    since: int
    calls: Calls


def stored_totals(changelog: Changelog) -> dict[str, Tally]:
    return {destination: parse(Tally, note) for destination, note in changelog.keyed(_TOTAL).items()}


class SessionKeeping:
    needed = None  # all that was read is in the changelog

    def __init__(
        self,
        settings: Settings,
        diagnostics: Diagnostics,
        on_call: CallWatcher | None,
        changelog: Changelog,
        held: int,
    ) -> None:
        processors = settings.processors
        sessions = replace(processors.sessions, max_open=max(processors.sessions.max_open // held, 1))
        settings = replace(settings, processors=replace(processors, sessions=sessions))
        self.sessions = SessionStage(settings, make_renderers(settings, diagnostics), diagnostics, on_call)
        self.sessions.restore(load_checkpoint(changelog), 0)
        self.totals = stored_totals(changelog)
        self._diagnostics = diagnostics
        self._hold_ns = int(min(processors.assembly.settle_wait, _LONGEST_HOLD) * 1e9)
        self._marks = {int(source): int(mark) for source, mark in changelog.keyed(_MARK).items()}
        self._held = {name: _Held(0, parse(Calls, note)) for name, note in changelog.keyed(_HELD).items()}
        self._grown: set[str] = set()  # the held sessions whose notes are out of date
        self._ready: list[ModelCall | ToolRun] = []
        self._complete: list[str] = []
        self._retried: dict[str, list[Payload]] = defaultdict(list)
        self._notes: Notes = {}
        for name in self.totals.keys() - settings.exporters.keys():
            diagnostics.hint(f"Other copies deliver or delivered to {name}. This one makes no events for it.")

    def read(self, record: Record, now: int, *, again: bool) -> None:
        if again:
            return
        calls = parse(Calls, record.data)
        if calls.sequence:
            if calls.sequence <= self._marks.get(calls.source, 0):
                return
            self._marks[calls.source] = calls.sequence
            self._notes[_MARK, str(calls.source)] = b"%d" % calls.sequence
        complete = set(calls.complete_traces)
        for stored in calls.steps:
            name = stored.session_id
            if name in self._held or not (name in complete or self.sessions.is_open(name)):
                self._hold(stored, now)
            else:
                self._ready += self._decoded([stored])
        self._complete += calls.complete_traces
        for shipment in calls.retried:
            self._retried[shipment.destination] += decode_chunk(shipment.payloads)[0]

    def advance(self, now: int, entry: Entry) -> Notes:
        notes, self._notes = self._notes, {}
        steps, self._ready = self._ready, []
        complete, self._complete = self._complete, []
        due = [name for name, held in self._held.items() if now - held.since >= self._hold_ns]
        for name in due + complete:
            if held := self._held.pop(name, None):
                steps += self._decoded(held.calls.steps)
                notes[_HELD, name] = None
        for name in self._grown & self._held.keys():
            notes[_HELD, name] = self._held[name].calls.SerializeToString()
        self._grown.clear()
        self.sessions.add(sorted(steps, key=in_time_order), now)
        self.sessions.add(map(CompletedTrace, complete), now)
        for portion in self.sessions.advance(now):
            for name, payloads in portion.items():
                notes[_TOTAL, name] = self._ship(entry, name, payloads, maybe_sent=False)
        for name in list(self._retried):
            notes[_TOTAL, name] = self._ship(entry, name, self._retried.pop(name), maybe_sent=True)
        return notes | encode_checkpoint(self.sessions.checkpoint(), self._diagnostics)

    def _hold(self, stored: Step, now: int) -> None:
        if stored.session_id not in self._held:
            self._held[stored.session_id] = _Held(now, Calls())
        self._held[stored.session_id].calls.steps.append(stored)
        self._grown.add(stored.session_id)

    def _decoded(self, steps: Iterable[Step]) -> list[ModelCall | ToolRun]:
        decoded = []
        for stored in steps:
            try:
                decoded.append(decode_step(stored))
            except (MsgspecError, RecursionError) as error:
                self._diagnostics.report_fault("read a call from Kafka", error)
        return decoded

    def _ship(self, entry: Entry, destination: str, payloads: list[Payload], *, maybe_sent: bool) -> bytes:
        before = self.totals.get(destination, Tally())
        size = sum([len(payload.body) for payload in payloads])
        total = self.totals[destination] = Tally(
            count=before.count + len(payloads), bytes=before.bytes + size
        )
        entry.shipments.add(
            destination=destination, payloads=encode_chunk(payloads, maybe_sent=maybe_sent), total=total
        )
        self._diagnostics.count(metrics.EVENTS_QUEUED, destination, by=len(payloads))
        return total.SerializeToString()
