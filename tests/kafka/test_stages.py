"""The two stages on a broker but in no group, so that a test says who holds a partition, and when."""

import json
import random
from contextlib import ExitStack, closing
from functools import partial

import pytest

from spanferry.kafka.assembling import Assembling
from spanferry.kafka.cluster import Cluster
from spanferry.kafka.envelopes import parse
from spanferry.kafka.intake import KafkaIntake
from spanferry.kafka.reader import Reader
from spanferry.kafka.sessions import SessionKeeping
from spanferry.kafka.stage import Route, Stage
from spanferry.kafka.topics import find_topics
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import Entry, Envelope
from spanferry.report import metrics
from spanferry.report.ledger import Ledger
from spanferry.settings.load import load_settings
from spanferry.state.records import decode_chunk
from tests.kafka.conversations import assert_in_order, calls_in, finished_calls, repeats, session_starts, turn
from tests.support.processes import wait_until
from tests.support.translating import RECORDINGS, in_any_order, read_case, steps_of, translate

pytestmark = pytest.mark.system


class Bench(ExitStack):
    def __init__(self, broker, partitions=2, client=(), **assembly):
        super().__init__()
        broker.prepare("spanferry", partitions)
        config = {
            "processors": {"assembly": {"settle_wait": "300ms"} | assembly},
            "service": {"kafka": {"client": dict(client)}},
        }
        to = "cylestio=http://127.0.0.1:9"
        self.settings = load_settings(to=to, content="full", kafka=broker.address, config=config, environ={})
        self.ledger = Ledger()
        self.cluster = Cluster(self.settings.service.kafka)
        self.topics = find_topics(self.cluster, create=partitions)
        self._intake = KafkaIntake(self.settings, self.cluster, self.topics, self.ledger)
        self._intake.start()
        self.callback(self._intake.stop)

    def submit(self, spans):
        self._intake.submit(spans if isinstance(spans, Batch) else Batch(spans)).result()

    def assembly(self, output=None):
        route = Route("assembly", self.topics.spans, self.topics.assembly, output or self.topics.calls)
        return self._run(route, partial(Assembling, self.settings, self.topics, self.ledger))

    def sessions(self):
        route = Route("sessions", self.topics.calls, self.topics.events)
        return self._run(route, lambda _, *share: SessionKeeping(self.settings, self.ledger, None, *share))

    def records(self, topic):
        return [record for records, _ in self._replay(topic) for record in records]

    def end(self, topic):
        return sum(end for _, end in self._replay(topic))

    def events(self):
        entries = [parse(Entry, record.data) for record in self.records(self.topics.events)]
        chunks = [decode_chunk(shipment.payloads)[0] for entry in entries for shipment in entry.shipments]
        return [json.loads(payload.body) for chunk in chunks for payload in chunk]

    def events_of(self, spans):
        wait_until(lambda: finished_calls(self.events()) == calls_in(spans))
        return self.events()

    def write_raw(self, topic, value):
        producer = self.cluster.producer({})
        for partition in range(self.topics.partitions):
            producer.produce(topic, value, partition=partition)
        producer.flush()

    def _replay(self, topic):
        with closing(Reader(self.cluster, "test", topic, Ledger())) as reader:
            return reader.replay(topic, range(self.topics.partitions)).values()

    def _run(self, route, make_task):
        stage = Stage(self.cluster, route, self.ledger, make_task)
        stage.start()
        stage.hold(set(range(self.topics.partitions)))
        self.callback(lambda: stage.hold(None).wait())
        return stage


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
        assert not bench.ledger.total(metrics.FAULTS)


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
        with closing(Reader(bench.cluster, "sessions", bench.topics.calls, Ledger())) as reader:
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
        assert "message.max.bytes" in bench.ledger.hints()[0]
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
        assert bench.ledger.total(metrics.KAFKA_RECORDS_LOST) == 6


def test_a_record_of_a_newer_format_stops_its_partition(tansu):
    with Bench(tansu, partitions=1) as bench:
        bench.write_raw(bench.topics.spans, Envelope(format_version=2).SerializeToString())
        bench.submit(turn("a"))
        bench.assembly()
        assert "upgrade spanferry" in wait_until(bench.ledger.problems)["Kafka assembly"]
        assert not bench.records(bench.topics.assembly)
