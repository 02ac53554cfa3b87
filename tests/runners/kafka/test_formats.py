"""What the first release wrote. Never write the samples again: users' topics hold such records."""

import base64
import json

import msgspec
import msgspec.inspect
import pytest
from confluent_kafka import Producer

from spanferry.model.calls import Context, Failure, ModelCall, Origin, Prompt, ProviderToolUse, ToolRun
from spanferry.model.messages import Choice, Function, Message, ToolCall
from spanferry.model.outcomes import Outcome
from spanferry.protos.kafka_pb2 import StoredStep
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.topics import find_topics
from spanferry.settings.kafka import KafkaSettings
from spanferry.storage.formats import kafka_names as names
from spanferry.storage.formats.kafka_names import Topics
from spanferry.storage.formats.kafka_steps import decode_step
from tests.runners.kafka.conversations import post, repeats, session_starts
from tests.support.fleet import Fleet
from tests.support.processes import DATA, wait_until
from tests.support.stand_ins import CylestioLocal
from tests.support.translating import span

SAMPLES = DATA / "kafka"


def contains(whole, part):
    """Return whether `whole` has all of `part`. Later versions may add fields."""
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


def test_every_field_of_a_stored_call_and_run_is_read():
    lines = (SAMPLES / "steps-format-1.jsonl").read_bytes().splitlines()
    steps = [decode_step(StoredStep(json=line)) for line in lines]
    assert list(map(type, steps)) == [ModelCall, ToolRun]
    for step, line in zip(steps, lines, strict=True):
        assert contains(json.loads(msgspec.json.encode(step)), json.loads(line))


def test_a_failure_that_was_stored_without_an_outcome_is_read_as_failed():
    stored = b'{"type":"ModelCall","trace_id":"a","span_id":"b","start_ns":1,"end_ns":2,"failure":{}}'
    assert decode_step(StoredStep(json=stored)).outcome is Outcome.FAILED


# The sample lacks some fields, and a field that is renamed in the model would silently lose its value.
_STEP_FIELDS = "trace_id span_id parent_id start_ns end_ns outcome failure context origin"
STORED_FIELDS = {
    ModelCall: f"""{_STEP_FIELDS} operation vendor vendor_certainty request_model response_model response_id
        url messages tools parameters choices finish_reason input_tokens output_tokens cached_tokens
        cache_write_tokens reasoning_tokens dialect content_switch cut_by provider_tools api first_token_ms
        content_references""",
    ToolRun: f"{_STEP_FIELDS} name call_id arguments result framework inferred by_provider",
    Failure: "message type status",
    Context: "session_id user_id agent deck prompt passed_through generated_session_id agent_id "
    "fallback_user_id",
    Prompt: "name template variables",
    Origin: "service host_name host_arch cpu_count os_name os_version runtime_name runtime_version",
    Choice: "message finish_reason",
    Message: "role content tool_calls tool_call_id name refusal reasoning_content outcome",
    ProviderToolUse: "name call_id arguments result failure",
    ToolCall: "function id",
    Function: "name arguments",
}
STORED_TAGS = {ModelCall: ("type", "ModelCall"), ToolRun: ("type", "ToolRun"), ToolCall: ("type", "function")}


def test_the_stored_names_of_steps_do_not_change():
    """Add a new field to the table. To rename one, keep its stored name with `field(name=...)`."""
    _, reachable = msgspec.json.schema_components([ModelCall, ToolRun])
    assert set(reachable.pop("Outcome")["enum"]) == {
        "succeeded",
        "failed",
        "refused",
        "paused",
        "cached",
        "abandoned",
    }
    assert reachable.keys() == {struct.__name__ for struct in STORED_FIELDS}
    for struct, fields in STORED_FIELDS.items():
        info = msgspec.inspect.type_info(struct)
        assert {field.encode_name for field in info.fields} == set(fields.split())
        assert (info.tag_field, info.tag) == STORED_TAGS.get(struct, (None, None))
        assert not info.array_like


def test_consumer_groups_and_record_keys_keep_their_names():
    groups = [names.REPLICAS_GROUP, names.COLLECTOR_GROUP, names.ASSEMBLY_GROUP, names.SESSIONS_GROUP]
    groups += [names.REPLAY_GROUP, names.delivery_group("cylestio")]
    assert groups == ["copies", "collector", "assembly", "sessions", "replay", "to.cylestio"]
    assert names.part_key(names.progress_key("cylestio"), 0) == "cylestio/0"
    assert names.part_key(names.dead_letter_id("cylestio/eu", 1, 20, 3), 4) == "cylestio/eu/1-20-3/4"
    assert names.parse_dead_letter_id("cylestio/eu/1-20-3") == ("cylestio/eu", [1, 20, 3])


def test_keys_keep_their_partitions():
    keys = ("a", "session-1", "сессия", "0af7651916cd43dd8448eb211c80319c")
    assert list(map(Topics(*"abcdef", partitions=12).partition_of, keys)) == [3, 10, 6, 10]


@pytest.mark.system
def test_a_replica_carries_on_from_the_topics_of_one_that_was_killed(tansu, tmp_path):
    """The sample has no committed offsets. Its session `sent` was delivered but for one dead letter, and
    has a second trace that waits for its root. `unsent` is queued, and `held` has not been opened yet.
    """
    root = span({"session.id": "sent"}, trace=0xCAFE0003, start=3000, end=3900)
    root.span_id = f"{10:016x}"
    with CylestioLocal() as local, Fleet(tansu, tmp_path, local, partitions=1) as fleet:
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
