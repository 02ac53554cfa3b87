"""A broker or a destination that is away, and what a destination refuses."""

import json
import socket

import pytest

from spanferry.errors import StateError, UnavailableError
from spanferry.runners.kafka.client import topics
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.settings.kafka import KafkaSettings
from tests.runners.kafka.conversations import calls_in, finished_calls, post, repeats, session_starts, turn
from tests.support.fleet import Fleet, metric
from tests.support.processes import run_spanferry, wait_until
from tests.support.stand_ins import BoltFoundry, CylestioCloud, CylestioLocal, Fault

pytestmark = pytest.mark.system


def lines(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_brokers_that_are_down_mean_503_and_then_recovery(mock, tmp_path):
    before, during = turn("a"), turn("a")
    client = {"message.timeout.ms": "2000", "reconnect.backoff.max.ms": "500"}
    with CylestioCloud() as cloud, Fleet(mock, tmp_path, cloud, client=client) as fleet:
        replica = fleet.add()
        fleet.wait_for_balance()
        wait_until(lambda: post(replica, before).is_success)
        mock.set_running(False)
        refusal = post(replica, during)
        assert (refusal.status_code, refusal.headers["retry-after"]) == (503, "5")
        assert "does not answer" in replica.get("/healthz").text
        mock.set_running(True)
        wait_until(lambda: post(replica, during).is_success)
        wait_until(lambda: finished_calls(cloud.stored) == calls_in(before + during))
        wait_until(lambda: replica.get("/healthz").is_success)
        assert session_starts(cloud.stored) == {"a": 1}
        assert "Traceback" not in replica.stderr


def test_a_destination_that_is_down_holds_up_no_other(tansu, tmp_path):
    spans = [each for _ in range(900) for each in turn()]  # more than a replica reads ahead
    with BoltFoundry() as other, CylestioLocal() as local, Fleet(tansu, tmp_path, other, local) as fleet:
        local.fault = Fault(503)
        replica = fleet.add()
        post(replica, spans).raise_for_status()
        wait_until(lambda: other.count == 900 * 2, timeout=200)
        wait_until(lambda: metric(replica, 'queue_size{destination="cylestio-local"') == 900 * 6)
        assert metric(replica, f'kafka_consumer_lag{{topic="{fleet.prefix}.events"') > 0
        assert dict(replica.get("/page/overview").json()["ranked"]["kafka_consumer_lag"])[
            f"{fleet.prefix}.events"
        ]
        assert metric(replica, "queue_oldest_age_seconds") > 0
        assert replica.stop() == 0
        (status,) = lines(fleet.queue("status", "--json"))
        assert (status["destination"], status["waiting"]) == ("cylestio-local", 900 * 6)
        local.fault = None
        fleet.add()
        wait_until(lambda: local.count == 900 * 6, timeout=200)
        assert (repeats(local.stored), other.count) == (0, 900 * 2)


def test_dead_letters_outlive_their_replica_and_can_be_retried_or_purged(tansu, tmp_path):
    spans = turn("a", question="long " * 10_000)  # each dead letter takes several records
    with (
        CylestioLocal() as local,
        Fleet(tansu, tmp_path, local, client={"message.max.bytes": "20000"}) as fleet,
    ):
        local.refuse = lambda event: "no, thanks" if event["name"] == "llm.call.start" else None
        replica = fleet.add()
        post(replica, spans).raise_for_status()
        wait_until(lambda: metric(replica, "events_dead") == 2 and local.count == 3)
        assert replica.stop() == 0
        first, second = lines(fleet.queue("list", "--json"))
        assert "no, thanks" in first["reason"]
        assert [each["payload"]["span_id"] for each in (first, second)] == [s.span_id for s in spans[:2]]
        local.refuse = lambda event: None
        assert "Queued 1 dead letter again" in fleet.queue("retry", first["id"]).stderr
        assert "Deleted 1 dead letter" in fleet.queue("purge", "--yes").stderr
        fleet.add()
        wait_until(lambda: local.count == 4)
        assert local.stored[-1] == first["payload"]
        wait_until(lambda: not lines(fleet.queue("status", "--json")))


def cluster_at(address):
    return Cluster(KafkaSettings(brokers=(address,)))


@pytest.fixture
def short_timeout(monkeypatch):
    monkeypatch.setattr(topics, "BROKER_TIMEOUT", 2.0)


def test_topics_that_cannot_be_created_are_named(mock, short_timeout):
    mock.create("spanferry.spans", 5)
    with pytest.raises(StateError, match=r"topics spanferry\.assembly, .*spanferry\.dead: .* 5 partitions"):
        topics.find_topics(cluster_at(mock.address), create=12)


def test_topics_of_different_sizes_are_refused(mock):
    for number, suffix in enumerate(("spans", "assembly", "calls", "events", "progress", "dead")):
        mock.create(f"spanferry.{suffix}", 3 if number else 4)
    with pytest.raises(StateError, match=r"spanferry\.spans has 4, spanferry\.assembly has 3"):
        topics.find_topics(cluster_at(mock.address), create=12)


def test_check_tells_of_the_topics_and_creates_none(tansu, tmp_path):
    config = tmp_path / "spanferry.yaml"
    config.write_text(f"service: {{kafka: {{brokers: '{tansu.address}'}}}}")
    assert "that serve may create the topics" in run_spanferry("check", "--config", config).stdout
    topics.find_topics(cluster_at(tansu.address), create=3)
    assert "with 3 partitions" in run_spanferry("check", "--config", config).stdout


def test_a_collectors_topic_that_is_missing_is_named(tansu):
    with pytest.raises(StateError, match="no topic otlp_spans"):
        topics.find_topics(cluster_at(tansu.address), create=1, collector_topics=["otlp_spans"])


def test_a_broker_that_is_not_there_is_named_with_the_cause(short_timeout):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(UnavailableError, match=f"{address} does not answer .*refused"):
            topics.find_topics(cluster_at(address), create=1)
