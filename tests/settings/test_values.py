"""These tests check how a value may be written, and how a file may be saved."""

from pathlib import Path

import pytest

from spanferry.destinations.registry import DESTINATIONS
from spanferry.settings.load import load_settings, own_credentials
from spanferry.settings.schema import Settings

SAMPLE = """\
# Für den Laden
exporters:
  cylestio-local:
    services: [café]
"""


@pytest.mark.parametrize(
    "text", ["", "# nothing\n", "---\n", "receivers:\n  otlp:\n    protocols:\n      grpc:\n"]
)
def test_what_is_left_out_or_empty_keeps_its_default(load, text):
    assert load(text) == Settings()


@pytest.mark.parametrize(
    ("written", "seconds"),
    [("30s", 30), ("250ms", 0.25), ("1h30m", 5400), ("1.5m", 90), ("2d", 172800), ("45", 45), ("0s", 0)],
)
def test_durations(load, written, seconds):
    assert load(f"service: {{shutdown_timeout: {written}}}").service.shutdown_timeout == seconds


@pytest.mark.parametrize(
    ("written", "size"),
    [("4096", 4096), ("512KiB", 524288), ("1GB", 10**9), ("1.5 MiB", 1572864), ("2Mi", 2097152)],
)
def test_sizes(load, written, size):
    assert (
        load(
            f"processors: {{assembly: {{max_waiting_size: {written}}}}}"
        ).processors.assembly.max_waiting_size
        == size
    )


@pytest.mark.parametrize("written", ["[a, b]", "a, b", "\n      - a\n      - b"])
def test_lists(load, written):
    assert load(f"processors:\n  attributes:\n    user: {written}").processors.attributes.user == ("a", "b")


@pytest.mark.parametrize("written", ["0123", "off", "1e3", "2026-01-31", "12:30"])
def test_text_is_not_guessed_to_be_something_else(load, written):
    assert (
        load(f"receivers: {{otlp: {{bearer_token: {written}}}}}").receivers.otlp.bearer_token.reveal()
        == written
    )


@pytest.mark.parametrize("written", ["off", "{endpoint: off}"])
def test_a_listener_can_be_off(load, written):
    assert load(f"service: {{admin: {written}}}").service.admin.endpoint == "off"


def test_exporters_share_settings_through_an_anchor(load):
    exporters = load("""
        exporters:
          cylestio/a: &usual {timeout: 5s, services: [a]}
          cylestio/b: {<<: *usual, services: [b]}
    """).exporters
    assert [(each.timeout, each.services) for each in exporters.values()] == [(5, ("a",)), (5, ("b",))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_alike_however_it_is_saved(load, encoding, line_end):
    settings = load(SAMPLE.replace("\n", line_end).encode(encoding))
    assert settings.exporters["cylestio-local"].services == ("café",)


def test_a_legacy_code_page_passes_in_a_comment_and_not_in_a_value(load, error_for):
    assert load(SAMPLE.replace("café", "cafe").encode("cp1252")).exporters["cylestio-local"].services == (
        "cafe",
    )
    assert error_for(SAMPLE.encode("cp1252")) == (
        "s.yaml:4: exporters.cylestio-local.services: not valid UTF-8; save the file as UTF-8"
    )


def test_a_mapping_is_read_like_a_file_and_left_as_it_was(load):
    mapping = {"exporters": {"cylestio": {"timeout": 5}}, "service": {"admin": False}}
    settings = load_settings(DESTINATIONS, config=mapping, content="none", environ={})
    assert settings == load("{exporters: {cylestio: {timeout: 5s}}, service: {admin: off}}", content="none")
    assert mapping == {"exporters": {"cylestio": {"timeout": 5}}, "service": {"admin": False}}


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("${env:TEAM}", "red"),
        ("${TEAM}-${env:TEAM}", "red-red"),
        ("${env:UNSET:-blue}", "blue"),
        ("${env:EMPTY:-blue}", "blue"),
        ("$${env:TEAM}", "${env:TEAM}"),
        ("${env:NESTED}", "${env:TEAM}"),
        ("$TEAM", "$TEAM"),
    ],
)
def test_variables(load, written, value):
    environ = {"TEAM": "red", "EMPTY": "", "NESTED": "${env:TEAM}"}
    assert load(f"service:\n  state_dir: {written}", environ).service.state_dir == value


@pytest.mark.parametrize("saved", [b"bf+org\n", b"\xef\xbb\xbfbf+org\r\n", "bf+org\r\n".encode("utf-16")])
def test_a_key_comes_from_a_file(load, saved):
    Path("key").write_bytes(saved)
    exporter = load("exporters:\n  boltfoundry:\n    api_key: ${file:key}").exporters["boltfoundry"]
    assert exporter.api_key.reveal() == "bf+org"


def test_secrets_are_known_to_the_masker_and_not_to_repr(load):
    environ = {"BF_API_KEY": "hush-1", "SPANFERRY_BEARER_TOKEN": "hush-2", "SPANFERRY_HASH_KEY": "hush-3"}
    text = "service: {kafka: {client: {sasl.password: hush-4, sasl.mechanism: PLAIN}}}"
    settings = load(text, environ, to="boltfoundry")
    assert sorted(own_credentials(settings)) == ["hush-1", "hush-2", "hush-3", "hush-4"]
    assert "hush" not in repr(settings)
