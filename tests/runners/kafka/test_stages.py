"""Takeovers, competing owners and odd records, at chosen moments."""

import random
import re
from contextlib import closing

import pytest

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import Envelope
from spanferry.runners.kafka.client.reader import PartitionReader
from tests.runners.kafka.conversations import assert_in_order, repeats, session_starts, turn
from tests.runners.kafka.harness import KafkaHarness
from tests.support.processes import wait_until
from tests.support.translating import RECORDINGS, in_any_order, read_case, steps_of, translate

pytestmark = pytest.mark.system


def restart(stage):
    """Revoking writes nothing, so it leaves Kafka as a death would."""
    partitions = wait_until(lambda: set(stage.states.copy()))
    stage.set_owned(set()).wait()
    stage.set_owned(partitions | {0, 1})


def waiting_spans(stage):
    return stage.total(lambda task: task.waiting_spans)


def in_its_own_session(folder, number, scratch):
    """Recordings share their session ids, and what a session's traces inherit depends on their order."""
    for path in folder.iterdir():
        text = re.sub(rb"(?<=sess-)7c41e9|(?<=c1e6a2)d47f30", b"%06d" % number, path.read_bytes())
        (scratch / path.name).write_bytes(text)
    return read_case(scratch)


def test_one_partition_gives_the_calls_and_runs_of_every_recording(tansu, tmp_path):
    batches = [in_its_own_session(folder, number, tmp_path) for number, folder in enumerate(RECORDINGS)]
    whole = Batch([s for batch in batches for s in batch.spans], [r for batch in batches for r in batch.logs])
    expected = steps_of(translate(whole).payloads)
    with KafkaHarness(tansu, partitions=1, idle_wait="300ms", max_wait="2s") as harness:
        harness.submit(whole)
        harness.assembly(), harness.sessions()
        wait_until(lambda: len(steps_of(harness.events())) >= len(expected))
        assert steps_of(harness.events()) == expected
        assert not harness.diagnostics.total(metrics.FAULTS)


def test_the_next_owner_reads_again_only_the_traces_that_waited(tansu):
    done, waiting = turn("a"), turn("b")
    with KafkaHarness(tansu, remember_for="0s") as harness:  # so that no recent trace hides a repeat
        assembly, _ = harness.assembly(), harness.sessions()
        harness.submit(waiting[:2] + done)
        harness.events_of(done)
        restart(assembly)
        wait_until(lambda: waiting_spans(assembly) == 2)
        harness.submit(waiting[2:])
        events = harness.events_of(done + waiting)
    assert repeats(events) == 0
    assert session_starts(events) == {"a": 1, "b": 1}


def test_the_next_owner_knows_a_trace_that_comes_again(tansu):
    spans, later = turn("a"), turn("a") + turn("a")
    with KafkaHarness(tansu) as harness:
        assembly, sessions = harness.assembly(), harness.sessions()
        harness.submit(spans)
        harness.events_of(spans)
        restart(assembly), restart(sessions)
        harness.submit(spans + later)
        events = harness.events_of(spans + later)
    assert repeats(events) == 0
    assert session_starts(events) == {"a": 1}


def test_calls_that_were_in_the_changelog_and_never_forwarded_come_once(tansu):
    spans, later = turn("a"), turn("a")
    with KafkaHarness(tansu, partitions=1) as harness:
        harness.submit(spans)
        dying = harness.assembly(output=harness.topics.dead)  # where no stage reads them
        wait_until(lambda: harness.records(harness.topics.dead))
        dying.set_owned(set()).wait()
        for forwarded in (1, 2):
            next_owner = harness.assembly()
            wait_until(lambda: len(harness.records(harness.topics.calls)) == forwarded)  # noqa: B023
            next_owner.set_owned(set()).wait()
        harness.assembly(), harness.sessions()
        harness.submit(later)
        assert repeats(harness.events_of(spans + later)) == 0


def test_two_owners_of_the_same_partitions_act_as_one(broker):
    spans = []
    with KafkaHarness(broker) as harness:
        stages = [harness.assembly(), harness.assembly(), harness.sessions(), harness.sessions()]
        wait_until(lambda: all(len(stage.states) == 2 for stage in stages))
        for number in range(4):
            more = turn(f"session {number % 3}") + turn()
            spans += more
            harness.submit(more)
            if number == 0:
                harness.events_of(spans)
                valid = harness.records(harness.topics.assembly)
                assert len(valid) < harness.end(harness.topics.assembly)
        stages[0].set_owned(set()), stages[3].set_owned(set())
        events = harness.events_of(spans)
    assert repeats(events) == 0
    assert set(session_starts(events).values()) == {1}
    assert_in_order(events)


def test_a_takeover_starts_from_a_snapshot(tansu):
    rng = random.Random(1)
    first, later = turn("a"), turn("a")
    bulk = [turn("b", question=rng.randbytes(150_000).hex()) for _ in range(3)]
    with KafkaHarness(tansu, partitions=1) as harness:
        _, sessions = harness.assembly(), harness.sessions()
        sent = []
        for spans in (first, *bulk):
            sent += spans
            harness.submit(spans)
            harness.events_of(sent)
        with closing(
            PartitionReader(harness.cluster, "sessions", harness.topics.calls, Diagnostics())
        ) as reader:
            wait_until(lambda: reader.committed(harness.topics.events, [0])[0])
        sessions.set_owned(set()).wait()
        harness.sessions()
        harness.submit(later)
        assert session_starts(harness.events_of(sent + later)) == {"a": 1, "b": 1}


def test_records_far_over_the_limit_arrive_whole(broker):
    spans = turn("a", question=random.Random(1).randbytes(100_000).hex())
    with KafkaHarness(broker, client={"message.max.bytes": "20000"}, idle_wait="1h") as harness:
        assembly, _ = harness.assembly(), harness.sessions()
        harness.submit(spans[:2])
        wait_until(lambda: harness.records(harness.topics.assembly))
        restart(assembly)
        harness.submit(spans[2:])
        assert in_any_order(harness.events_of(spans)) == in_any_order(translate(*spans).payloads[:-1])


def test_a_broker_with_a_lower_limit_gets_smaller_parts(mock):
    message_too_large = 10
    spans = turn("a", question="long " * 60_000)
    with KafkaHarness(mock, partitions=1) as harness:
        mock.fail_writes(message_too_large, message_too_large)
        harness.submit(spans)
        (record,) = harness.records(harness.topics.spans)
        assert record.offset > record.first_offset
        assert "message.max.bytes" in harness.diagnostics.hints()[0]
        harness.assembly(), harness.sessions()
        assert repeats(harness.events_of(spans)) == 0


def test_a_foreign_record_is_counted_and_skipped(tansu):
    spans = turn("a")
    with KafkaHarness(tansu, partitions=1) as harness:
        for topic in (harness.topics.spans, harness.topics.calls):
            for value in (
                b"hello",
                None,
                Envelope(format_version=1, parts=1, data=b"\xff").SerializeToString(),
            ):
                harness.write_raw(topic, value)
        harness.submit(spans)
        harness.assembly(), harness.sessions()
        harness.events_of(spans)
        assert harness.diagnostics.total(metrics.KAFKA_RECORDS_LOST) == 6


def test_a_record_of_a_newer_format_stops_its_partition(tansu):
    with KafkaHarness(tansu, partitions=1) as harness:
        harness.write_raw(harness.topics.spans, Envelope(format_version=2).SerializeToString())
        harness.submit(turn("a"))
        harness.assembly()
        assert "upgrade spanferry" in wait_until(harness.diagnostics.problems)["Kafka assembly"]
        assert not harness.records(harness.topics.assembly)


def test_records_that_expired_unread_are_reported(mock):
    first, last = turn("a"), turn("a")
    with KafkaHarness(mock, partitions=1) as harness:
        assembly, _ = harness.assembly(), harness.sessions()
        harness.submit(first)
        harness.events_of(first)
        assembly.set_owned(set()).wait()
        for _ in range(8):  # the mock keeps 5 MB of a partition
            harness.write_raw(harness.topics.spans, random.Random(1).randbytes(900_000))
        harness.submit(last)
        harness.assembly()
        harness.events_of(first + last)
        assert harness.diagnostics.total(metrics.KAFKA_RECORDS_LOST, harness.topics.spans, "expired") > 0


def test_the_next_owner_sends_only_what_is_unacked_whatever_a_former_one_writes(tansu):
    def take_all(consumer, count):
        wait_until(lambda: consumer.queue.unread() >= count)
        return consumer.queue.take()

    with KafkaHarness(tansu, partitions=1) as harness:
        harness.assembly(), harness.sessions()
        harness.submit(turn())
        former_owner = harness.consumer()
        first = take_all(former_owner, 6)
        assert not any(item.maybe_sent for item in first)
        next_owner = harness.consumer()
        items = take_all(next_owner, 6)
        next_owner.queue.ack([items[n].item_id for n in (0, 1, 3)])
        next_owner.set_owned(set()).wait()
        former_owner.queue.ack([first[0].item_id])
        former_owner.set_owned(set()).wait()
        left = take_all(harness.consumer(), 3)
        assert [item.payload for item in left] == [items[n].payload for n in (2, 4, 5)]
        assert all(item.maybe_sent for item in left)
