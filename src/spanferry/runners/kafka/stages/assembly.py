"""Assembly on Kafka: spans come from `spans`, and masked calls go to `calls`."""

import time
from collections import defaultdict

from msgspec.structs import replace

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, StateError
from spanferry.protos.kafka_pb2 import CallsRecord, ChangelogRecord, SpansRecord
from spanferry.runners.kafka.changelog import Changelog
from spanferry.runners.kafka.client.reader import report_unreadable
from spanferry.settings.schema import Settings
from spanferry.storage.formats.checkpoints import encode_checkpoint, load_checkpoint
from spanferry.storage.formats.entries import FIRST_OFFSET, SEQUENCE, Entries, encode_number, load_number
from spanferry.storage.formats.fragments import read_fragment
from spanferry.storage.formats.kafka_envelopes import KafkaRecord, parse_message
from spanferry.storage.formats.kafka_names import Topics
from spanferry.storage.formats.kafka_steps import encode_step
from spanferry.translation.outputs import AssemblyOutput
from spanferry.translation.parsing import BatchParser
from spanferry.translation.stages import Assembly

_SEQUENCE_ID = (SEQUENCE, "")


class AssemblyTask:
    """The assembly of one partition's traces."""

    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        diagnostics: Diagnostics,
        partition: int,
        changelog: Changelog,
        owned_count: int,
    ) -> None:
        limits = settings.processors.assembly
        limits = replace(limits, max_remembered_spans=max(limits.max_remembered_spans // owned_count, 1))
        settings = replace(settings, processors=replace(settings.processors, assembly=limits))
        self._assembly = Assembly(settings, diagnostics)
        self._parser = BatchParser(settings, diagnostics)
        self._topics = topics
        self._diagnostics = diagnostics
        self._partition = partition
        self._sequence = load_number(changelog, SEQUENCE)
        # The traces that an earlier owner had buffered. Only their spans are read again.
        self._inherited = {
            trace_id: int(offset) for trace_id, offset in changelog.entries_by_key(FIRST_OFFSET).items()
        }
        # For each buffered trace, the offset at which the earliest of its records starts.
        self._first_offsets: dict[str, int] = {}
        self._changed: Entries = {}
        self._assembly.restore(load_checkpoint(changelog), 0)

    @property
    def waiting_spans(self) -> int:
        return self._assembly.waiting_spans

    @property
    def first_needed(self) -> int | None:
        return min(self._first_offsets.values(), default=None)

    def read(self, record: KafkaRecord, now: int, *, is_reread: bool) -> None:
        spans = parse_message(SpansRecord, record.data)
        for trace_id, fragment in zip(spans.trace_ids, spans.fragments, strict=False):
            if is_reread and record.offset < self._inherited.get(trace_id, record.offset + 1):
                continue
            try:
                parsed = self._parser.parse(read_fragment(fragment))
                self._assembly.add(parsed, now)
            except InputError as error:
                report_unreadable(self._diagnostics, self._topics.spans, error)
            except StateError:
                raise
            except Exception as error:  # raised, it would come back with the record for ever
                self._diagnostics.report_fault(f"read trace {trace_id}", error)
            else:
                if parsed:
                    self._track_buffered(trace_id, record)

    def advance(self, now: int, change: ChangelogRecord) -> Entries:
        entries, self._changed = self._changed, {}
        entries |= {
            (FIRST_OFFSET, trace_id): None
            for trace_id in self._inherited
            if trace_id not in self._first_offsets
        }
        self._inherited = {}
        output = self._assembly.advance(now)
        for trace_id in output.finished_traces:
            self._first_offsets.pop(trace_id, None)
            entries[FIRST_OFFSET, trace_id] = None
        if by_partition := self._calls_by_partition(output):
            # By the clock, so that it still rises after a changelog has expired or been deleted.
            self._sequence = max(self._sequence + 1, time.time_ns() // 1000)
            entries[_SEQUENCE_ID] = encode_number(self._sequence)
            for partition, calls in by_partition.items():
                calls.source_partition, calls.sequence = self._partition, self._sequence
                change.forwarded.add(partition=partition, record=calls.SerializeToString())
        return entries | encode_checkpoint(self._assembly.checkpoint(), self._diagnostics)

    def _track_buffered(self, trace_id: str, record: KafkaRecord) -> None:
        if trace_id not in self._first_offsets:
            self._changed[FIRST_OFFSET, trace_id] = encode_number(record.offset)
        earliest = self._first_offsets.get(trace_id, record.first_offset)
        self._first_offsets[trace_id] = min(earliest, record.first_offset)

    def _calls_by_partition(self, output: AssemblyOutput) -> dict[int, CallsRecord]:
        records: dict[int, CallsRecord] = defaultdict(CallsRecord)
        for step in output.steps():
            try:
                stored = encode_step(step)
            except Exception as error:
                self._diagnostics.report_fault(f"store span {step.span_id}", error)
            else:
                records[self._topics.partition_of(stored.session_id)].steps.append(stored)
        for completed in output.completed_traces():
            records[self._topics.partition_of(completed.trace_id)].completed_traces.append(completed.trace_id)
        return records
