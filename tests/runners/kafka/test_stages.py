"""Takeovers, rivals and odd records, at chosen moments."""

import random
from contextlib import closing

import pytest

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import Envelope
from spanferry.runners.kafka.client.reader import PartitionReader
from tests.runners.kafka.bench import Bench
from tests.runners.kafka.conversations import assert_in_order, repeats, session_starts, turn
from tests.support.processes import wait_until
from tests.support.translating import RECORDINGS, in_any_order, read_case, steps_of, translate

pytestmark = pytest.mark.system


def restart(stage):
    """Letting go writes nothing, so it leaves Kafka as a death would."""
    partitions = wait_until(lambda: set(stage.shares.copy()))
    stage.hold(set()).wait()
    stage.hold(partitions | {0, 1})


def waiting_spans(stage):
    return stage.total(lambda task: task.finder.assembler.waiting_spans)


def test_one_partition_gives_the_calls_and_runs_of_every_recording(tansu):
    batches = [read_case(folder) for folder in RECORDINGS]
    whole = Batch([s for batch in batches for s in batch.spans], [r for batch in batches for r in batch.logs])
    expected = steps_of(translate(whole).payloads)
    with Bench(tansu, partitions=1, idle_wait="300ms", max_wait="2s") as bench:
        bench.submit(whole)
        bench.assembly(), bench.sessions()
        wait_until(lambda: len(steps_of(bench.events())) >= len(expected))
        assert steps_of(bench.events()) == expected
        assert not bench.diagnostics.total(metrics.FAULTS)


def test_the_next_holder_reads_again_only_the_traces_that_waited(tansu):
    done, waiting = turn("a"), turn("b")
    with Bench(tansu, remember_for="0s") as bench:  # so that no memory of a trace hides a repeat
        assembly, _ = bench.assembly(), bench.sessions()
        bench.submit(waiting[:2] + done)
        bench.events_of(done)
        restart(assembly)
        wait_until(lambda: waiting_spans(assembly) == 2)
        bench.submit(waiting[2:])
        events = bench.events_of(done + waiting)
    assert repeats(events) == 0
    assert session_starts(events) == {"a": 1, "b": 1}


def test_the_next_holder_knows_a_trace_that_comes_again(tansu):
    spans, later = turn("a"), turn("a") + turn("a")
    with Bench(tansu) as bench:
        assembly, sessions = bench.assembly(), bench.sessions()
        bench.submit(spans)
        bench.events_of(spans)
        restart(assembly), restart(sessions)
        bench.submit(spans + later)
        events = bench.events_of(spans + later)
    assert repeats(events) == 0
    assert session_starts(events) == {"a": 1}


def test_calls_that_were_journalled_and_never_forwarded_come_once(tansu):
    spans, later = turn("a"), turn("a")
    with Bench(tansu, partitions=1) as bench:
        bench.submit(spans)
        dying = bench.assembly(output=bench.topics.dead)  # where no stage reads them
        wait_until(lambda: bench.records(bench.topics.dead))
        dying.hold(set()).wait()
        for forwarded in (1, 2):
            heir = bench.assembly()
            wait_until(lambda: len(bench.records(bench.topics.calls)) == forwarded)  # noqa: B023
            heir.hold(set()).wait()
        bench.assembly(), bench.sessions()
        bench.submit(later)
        assert repeats(bench.events_of(spans + later)) == 0


def test_two_holders_of_the_same_partitions_act_as_one(broker):
    spans = []
    with Bench(broker) as bench:
        stages = [bench.assembly(), bench.assembly(), bench.sessions(), bench.sessions()]
        wait_until(lambda: all(len(stage.shares) == 2 for stage in stages))
        for number in range(4):
            more = turn(f"session {number % 3}") + turn()
            spans += more
            bench.submit(more)
            if number == 0:
                bench.events_of(spans)
                assert len(bench.records(bench.topics.assembly)) < bench.end(
                    bench.topics.assembly
                )  # some are void
        stages[0].hold(set()), stages[3].hold(set())
        events = bench.events_of(spans)
    assert repeats(events) == 0
    assert set(session_starts(events).values()) == {1}
    assert_in_order(events)


def test_a_takeover_starts_from_a_snapshot(tansu):
    chance = random.Random(1)
    first, later = turn("a"), turn("a")
    bulk = [turn("b", question=chance.randbytes(150_000).hex()) for _ in range(3)]
    with Bench(tansu, partitions=1) as bench:
        _, sessions = bench.assembly(), bench.sessions()
        sent = []
        for spans in (first, *bulk):
            sent += spans
            bench.submit(spans)
            bench.events_of(sent)
        with closing(PartitionReader(bench.cluster, "sessions", bench.topics.calls, Diagnostics())) as reader:
            wait_until(lambda: reader.committed(bench.topics.events, [0])[0])
        sessions.hold(set()).wait()
        bench.sessions()
        bench.submit(later)
        assert session_starts(bench.events_of(sent + later)) == {"a": 1, "b": 1}


def test_records_far_over_the_limit_arrive_whole(broker):
    spans = turn("a", question=random.Random(1).randbytes(100_000).hex())
    with Bench(broker, client={"message.max.bytes": "20000"}, idle_wait="1h") as bench:
        assembly, _ = bench.assembly(), bench.sessions()
        bench.submit(spans[:2])
        wait_until(lambda: bench.records(bench.topics.assembly))
        restart(assembly)
        bench.submit(spans[2:])
        assert in_any_order(bench.events_of(spans)) == in_any_order(translate(*spans).payloads[:-1])


def test_a_broker_with_a_lower_limit_gets_smaller_parts(mock):
    message_too_large = 10
    spans = turn("a", question="long " * 60_000)
    with Bench(mock, partitions=1) as bench:
        mock.fail_writes(message_too_large, message_too_large)
        bench.submit(spans)
        (record,) = bench.records(bench.topics.spans)
        assert record.offset > record.start
        assert "message.max.bytes" in bench.diagnostics.hints()[0]
        bench.assembly(), bench.sessions()
        assert repeats(bench.events_of(spans)) == 0


def test_a_stranger_s_record_is_counted_and_skipped(tansu):
    spans = turn("a")
    with Bench(tansu, partitions=1) as bench:
        for topic in (bench.topics.spans, bench.topics.calls):
            for value in (
                b"hello",
                None,
                Envelope(format_version=1, parts=1, data=b"\xff").SerializeToString(),
            ):
                bench.write_raw(topic, value)
        bench.submit(spans)
        bench.assembly(), bench.sessions()
        bench.events_of(spans)
        assert bench.diagnostics.total(metrics.KAFKA_RECORDS_LOST) == 6


def test_a_record_of_a_newer_format_stops_its_partition(tansu):
    with Bench(tansu, partitions=1) as bench:
        bench.write_raw(bench.topics.spans, Envelope(format_version=2).SerializeToString())
        bench.submit(turn("a"))
        bench.assembly()
        assert "upgrade spanferry" in wait_until(bench.diagnostics.problems)["Kafka assembly"]
        assert not bench.records(bench.topics.assembly)


def test_records_that_expired_unread_are_reported(mock):
    first, last = turn("a"), turn("a")
    with Bench(mock, partitions=1) as bench:
        assembly, _ = bench.assembly(), bench.sessions()
        bench.submit(first)
        bench.events_of(first)
        assembly.hold(set()).wait()
        for _ in range(8):  # the mock keeps 5 MB of a partition
            bench.write_raw(bench.topics.spans, random.Random(1).randbytes(900_000))
        bench.submit(last)
        bench.assembly()
        bench.events_of(first + last)
        assert bench.diagnostics.total(metrics.KAFKA_RECORDS_LOST, bench.topics.spans, "expired") > 0


def test_the_next_holder_sends_only_what_is_unsettled_whatever_a_former_one_writes(tansu):
    def take_all(feeder, count):
        wait_until(lambda: feeder.queue.unread() >= count)
        return feeder.queue.take()

    with Bench(tansu, partitions=1) as bench:
        bench.assembly(), bench.sessions()
        bench.submit(turn())
        former = bench.feeder()
        first = take_all(former, 6)
        assert not any(item.maybe_sent for item in first)
        heir = bench.feeder()
        items = take_all(heir, 6)
        heir.queue.ack([items[n].item_id for n in (0, 1, 3)])
        heir.hold(set()).wait()
        former.queue.ack([first[0].item_id])
        former.hold(set()).wait()
        left = take_all(bench.feeder(), 3)
        assert [item.payload for item in left] == [items[n].payload for n in (2, 4, 5)]
        assert all(item.maybe_sent for item in left)
