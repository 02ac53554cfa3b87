"""The topics of a Collector's Kafka exporter, each of whose records is one OTLP request."""

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from spanferry.model.telemetry import Batch
from tests.support.fleet import Fleet, metric
from tests.support.otlp_requests import otlp_request
from tests.support.processes import DATA, wait_until
from tests.support.stand_ins import CylestioCloud
from tests.support.translating import read_case, steps_of, translate

pytestmark = pytest.mark.system

RECORDING = DATA / "recordings" / "google-adk"  # its messages are in log records


def requests(encoding, signal):
    if encoding == "otlp_json":
        return (RECORDING / f"{signal}.jsonl").read_bytes().splitlines()
    batch = read_case(RECORDING)
    return [otlp_request(Batch(batch.spans) if signal == "traces" else Batch([], batch.logs))]


@pytest.mark.parametrize(("traces", "logs"), [("otlp_proto", "otlp_json"), ("otlp_json", "otlp_proto")])
def test_spans_and_log_records_are_read_with_no_receiver_running(tansu, tmp_path, traces, logs):
    encodings, client = {"traces": traces, "logs": logs}, {"bootstrap.servers": tansu.address}
    admin, producer = AdminClient(client), Producer(client)
    for created in admin.create_topics([NewTopic(signal, 1) for signal in encodings]).values():
        created.result()
    for signal, encoding in encodings.items():
        for value in (b"not OTLP", *requests(encoding, signal)):
            producer.produce(signal, value)
    producer.flush()
    expected = steps_of(translate(read_case(RECORDING), content="masked").payloads)
    receivers = {"kafka": {name: {"topics": [name], "encoding": each} for name, each in encodings.items()}}
    processors = {"assembly": {"settle_wait": "3s"}}
    with (
        CylestioCloud() as cloud,
        Fleet(tansu, tmp_path, cloud, receivers=receivers, processors=processors) as fleet,
    ):
        replica = fleet.add("--grpc", "off", "--http", "off")
        wait_until(lambda: len(steps_of(cloud.stored)) >= len(expected))
        assert steps_of(cloud.stored) == expected
        assert metric(replica, "kafka_records_lost") == 2
        assert "check its encoding" in replica.stderr
    group = Consumer(client | {"group.id": f"{fleet.prefix}.collector"})
    assert group.committed([TopicPartition("traces", 0)])[0].offset == 1 + len(requests(traces, "traces"))
    group.close()
