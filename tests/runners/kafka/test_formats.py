"""What the first release wrote. Never write the samples again: users' topics hold such records."""

import base64
import json

import msgspec
import pytest
from confluent_kafka import Producer

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.protos.kafka_pb2 import Step
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.topics import Topics, find_topics
from spanferry.settings.kafka import KafkaSettings
from spanferry.storage.formats.kafka_steps import decode_step
from tests.runners.kafka.conversations import post, repeats, session_starts
from tests.support.fleet import Fleet
from tests.support.processes import DATA, wait_until
from tests.support.stand_ins import LocalBatches
from tests.support.translating import span

SAMPLES = DATA / "kafka"


def holds(whole, part):
    """Later versions may add fields."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_every_field_of_a_stored_call_and_run_is_read():
    lines = (SAMPLES / "steps-format-1.jsonl").read_bytes().splitlines()
    steps = [decode_step(Step(json=line)) for line in lines]
    assert list(map(type, steps)) == [ModelCall, ToolRun]
    for step, line in zip(steps, lines, strict=True):
        assert holds(json.loads(msgspec.json.encode(step)), json.loads(line))


def test_keys_keep_their_partitions():
    keys = ("a", "session-1", "сессия", "0af7651916cd43dd8448eb211c80319c")
    assert list(map(Topics(*"abcdef", partitions=12).partition_of, keys)) == [3, 10, 6, 10]


@pytest.mark.system
def test_a_copy_carries_on_from_the_topics_of_one_that_was_killed(tansu, tmp_path):
    """The sample has no committed offsets. Its session `sent` was delivered but for one dead letter, and
    has a second trace that waits for its root. `unsent` is queued, and `held` has not been opened yet.
    """
    root = span({"session.id": "sent"}, trace=0xCAFE0003, start=3000, end=3900)
    root.span_id = f"{10:016x}"
    with LocalBatches() as local, Fleet(tansu, tmp_path, local, partitions=1) as fleet:
        find_topics(Cluster(KafkaSettings(brokers=(tansu.address,), topic_prefix=fleet.prefix)), create=1)
        producer = Producer({"bootstrap.servers": tansu.address, "enable.idempotence": True})
        for record in map(json.loads, (SAMPLES / "topics-format-1.jsonl").read_bytes().splitlines()):
            producer.produce(
                f"{fleet.prefix}.{record['topic']}", base64.b64decode(record["value"]), record["key"]
            )
        producer.flush()
        post(fleet.add(), [root]).raise_for_status()
        wait_until(lambda: local.count >= 5 + 5 + 4)
        assert session_starts(local.stored) == {"unsent": 1, "held": 1}
        finished = {int(event["span_id"], 16) for event in local.stored if event["name"] == "llm.call.finish"}
        assert finished == {5, 6, 8, 9, 11, 12}
        assert repeats(local.stored) == 0
        assert "no, thanks" in fleet.queue("list").stdout
