"""The work on one partition of `spans`: fragments in, parcels of masked calls out."""

import time
from collections import defaultdict

from msgspec.structs import replace

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, StateError
from spanferry.protos.kafka_pb2 import Calls, Entry, Spans
from spanferry.runners.kafka.changelog import Changelog
from spanferry.runners.kafka.client.reader import report_unreadable
from spanferry.runners.kafka.client.topics import Topics
from spanferry.settings.schema import Settings
from spanferry.storage.formats.checkpoints import Notes, encode_checkpoint, load_checkpoint
from spanferry.storage.formats.fragments import read_fragment
from spanferry.storage.formats.kafka_records import Record, parse
from spanferry.storage.formats.kafka_steps import encode_step
from spanferry.translation.outputs import AssemblyOutput
from spanferry.translation.parsing import BatchParser
from spanferry.translation.stages import Assembly

# These are stored. Both hold a number in decimal.
_WAITING = "waiting"  # by trace: the offset of the first record that it waits with
_SEQUENCE = ("sequence", "")


class Assembling:
    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        diagnostics: Diagnostics,
        partition: int,
        changelog: Changelog,
        held: int,
    ) -> None:
        assembly = settings.processors.assembly
        assembly = replace(assembly, max_remembered_spans=max(assembly.max_remembered_spans // held, 1))
        settings = replace(settings, processors=replace(settings.processors, assembly=assembly))
        self.assembly = Assembly(settings, diagnostics)
        self._parser = BatchParser(settings, diagnostics)
        self._topics = topics
        self._diagnostics = diagnostics
        self._partition = partition
        self._sequence = int(next(changelog.notes(_SEQUENCE[0]), 0))
        self._inherited = {trace_id: int(offset) for trace_id, offset in changelog.keyed(_WAITING).items()}
        self._starts: dict[str, int] = {}  # by waiting trace: where the earliest of its records starts
        self._notes: Notes = {}
        self.assembly.restore(load_checkpoint(changelog), 0)

    @property
    def needed(self) -> int | None:
        return min(self._starts.values(), default=None)

    def read(self, record: Record, now: int, *, again: bool) -> None:
        spans = parse(Spans, record.data)
        for trace_id, fragment in zip(spans.trace_ids, spans.fragments, strict=False):
            if again and record.offset < self._inherited.get(trace_id, record.offset + 1):
                continue
            try:
                parsed = self._parser.parse(read_fragment(fragment))
                self.assembly.add(parsed, now)
            except InputError as error:
                report_unreadable(self._diagnostics, self._topics.spans, error)
            except StateError:
                raise
            except Exception as error:  # raised, it would come back with the record for ever
                self._diagnostics.report_fault(f"read trace {trace_id}", error)
            else:
                if parsed:
                    self._note_waiting(trace_id, record)

    def advance(self, now: int, entry: Entry) -> Notes:
        notes, self._notes = self._notes, {}
        notes |= {(_WAITING, trace_id): None for trace_id in self._inherited if trace_id not in self._starts}
        self._inherited = {}
        output = self.assembly.advance(now)
        for trace_id in output.finished_traces:
            self._starts.pop(trace_id, None)
            notes[_WAITING, trace_id] = None
        if parcels := self._parcels(output):
            # By the clock, so that it still rises after a changelog has expired or been deleted.
            self._sequence = max(self._sequence + 1, time.time_ns() // 1000)
            notes[_SEQUENCE] = b"%d" % self._sequence
            for partition, calls in parcels.items():
                calls.source, calls.sequence = self._partition, self._sequence
                entry.parcels.add(partition=partition, calls=calls.SerializeToString())
        return notes | encode_checkpoint(self.assembly.checkpoint(), self._diagnostics)

    def _note_waiting(self, trace_id: str, record: Record) -> None:
        if trace_id not in self._starts:
            self._notes[_WAITING, trace_id] = b"%d" % record.offset
        self._starts[trace_id] = min(self._starts.get(trace_id, record.start), record.start)

    def _parcels(self, output: AssemblyOutput) -> dict[int, Calls]:
        parcels: dict[int, Calls] = defaultdict(Calls)
        for step in output.steps():
            try:
                stored = encode_step(step)
            except Exception as error:
                self._diagnostics.report_fault(f"store span {step.span_id}", error)
            else:
                parcels[self._topics.partition_of(stored.session_id)].steps.append(stored)
        for completed in output.completed_traces():
            parcels[self._topics.partition_of(completed.trace_id)].complete_traces.append(completed.trace_id)
        return parcels
