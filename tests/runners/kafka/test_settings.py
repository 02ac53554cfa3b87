"""What is refused at the start, before any broker is needed."""

import subprocess
import sys

import pytest

from spanferry.destinations.registry import DESTINATIONS
from spanferry.errors import SettingsError
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.settings.load import load_settings
from tests.support.processes import run_spanferry

NO_PORTS = ("--grpc", "off", "--http", "off", "--admin", "off")


def kafka_settings(**section):
    return load_settings(
        DESTINATIONS, kafka="127.0.0.1:9", config={"service": {"kafka": section}}, environ={}
    ).service.kafka


def test_the_flag_takes_several_brokers():
    settings = load_settings(DESTINATIONS, kafka="127.0.0.1:1, 127.0.0.1:2", environ={})
    assert settings.service.kafka.brokers == ("127.0.0.1:1", "127.0.0.1:2")


def test_a_prefix_must_suit_a_topic():
    with pytest.raises(SettingsError, match="topic_prefix"):
        kafka_settings(topic_prefix="my spans")


def test_a_collectors_topic_holds_one_signal():
    signals = {"traces": {"topics": ["otlp"]}, "logs": {"topics": ["otlp"]}}
    with pytest.raises(SettingsError, match="otlp cannot hold both"):
        load_settings(DESTINATIONS, config={"receivers": {"kafka": signals}}, environ={})


@pytest.mark.parametrize("key", ["acks", "enable.auto.commit", "group.id", "sasl.pasword", "on_delivery"])
def test_a_client_setting_that_is_unsafe_or_unknown_is_named(key):
    with pytest.raises(SettingsError, match=key):
        Cluster(kafka_settings(client={key: "0"})).producer({})


def test_a_replica_without_a_destination_is_refused():
    result = run_spanferry("serve", "--kafka", "127.0.0.1:9", *NO_PORTS)
    assert result.returncode == 2
    assert "--kafka needs --to" in result.stderr


def test_a_collectors_topics_need_brokers(tmp_path):
    config = tmp_path / "spanferry.yaml"
    config.write_text("receivers: {kafka: {traces: {topics: [otlp_spans]}}}")
    result = run_spanferry("serve", "--config", config, *NO_PORTS)
    assert result.returncode == 2
    assert "give --kafka" in result.stderr


def test_without_the_extra_only_kafka_is_missed():
    script = "import sys; sys.modules['confluent_kafka'] = None; from spanferry.cli.main import main; main()"

    def run(*arguments):
        return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)

    assert run("queue", "status").returncode == 0
    refused = run("serve", "--kafka", "127.0.0.1:9", "--to", "cylestio-local=http://127.0.0.1:9", *NO_PORTS)
    assert refused.returncode == 2
    assert "spanferry[kafka]" in refused.stderr
