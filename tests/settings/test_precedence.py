"""An argument overrides the environment, which overrides the file."""

from pathlib import Path

from spanferry.destinations.registry import DESTINATIONS
from spanferry.settings.load import load_settings

TWO_ACCOUNTS = """
    exporters:
      cylestio: {access_key: from-file}
      cylestio/own: {access_key: own}
      cylestio/bare:
"""


def test_an_argument_overrides_a_variable_which_overrides_the_file(load):
    text, environ = "processors: {privacy: {content: full}}", {"SPANFERRY_CONTENT": "none"}
    loaded = [load(text), load(text, environ), load(text, environ, content="masked")]
    assert [each.processors.privacy.content for each in loaded] == ["full", "none", "masked"]


def test_an_empty_variable_is_not_set(load):
    environ = {"SPANFERRY_CONTENT": "", "SPANFERRY_TO": " "}
    settings = load("{processors: {privacy: {content: none}}, exporters: {cylestio: }}", environ)
    assert (settings.processors.privacy.content, list(settings.exporters)) == ("none", ["cylestio"])


def test_a_variable_names_the_file_unless_an_argument_does(load):
    Path("other.yaml").write_text("service: {state_dir: other}")
    environ = {"SPANFERRY_CONFIG": "other.yaml"}
    assert load_settings(DESTINATIONS, environ=environ).service.state_dir == "other"
    assert load("service: {state_dir: mine}", environ).service.state_dir == "mine"


def test_to_picks_among_the_exporters_of_the_file(load):
    environ = {"SPANFERRY_TO": "cylestio/own, boltfoundry"}
    assert list(load(TWO_ACCOUNTS).exporters) == ["cylestio", "cylestio/own", "cylestio/bare"]
    assert list(load(TWO_ACCOUNTS, environ).exporters) == ["cylestio/own", "boltfoundry"]
    assert list(load(TWO_ACCOUNTS, environ, to=["cylestio/bare"]).exporters) == ["cylestio/bare"]


def test_a_url_replaces_the_endpoint_and_keeps_the_rest(load):
    text = "exporters: {cylestio-local: {endpoint: 'http://127.0.0.1:1', vocabulary: guide}}"
    exporter = load(text, to="cylestio-local=http://127.0.0.1:2").exporters["cylestio-local"]
    assert (exporter.endpoint, exporter.vocabulary) == ("http://127.0.0.1:2", "guide")


def test_the_general_key_never_replaces_a_named_exporters_own(load):
    exporters = load(TWO_ACCOUNTS, {"CYLESTIO_ACCESS_KEY": "general"}).exporters
    assert [each.access_key.reveal() for each in exporters.values()] == ["general", "own", "general"]


def test_a_named_exporter_whose_key_is_missing_does_not_borrow_another_accounts(load, caplog):
    text = "exporters:\n  cylestio/own:\n    access_key: ${env:OWN_KEY}"
    assert load(text, {"CYLESTIO_ACCESS_KEY": "general"}).exporters["cylestio/own"].access_key is None
    assert caplog.messages == [
        "s.yaml:3: exporters.cylestio/own.access_key: the environment variable OWN_KEY is not set"
    ]


def test_an_exporter_that_is_not_picked_needs_no_variables(load, caplog):
    text = "exporters:\n  cylestio:\n    endpoint: ${env:URL}\n    access_key: ${file:absent}"
    assert list(load(text, to="cylestio-local").exporters) == ["cylestio-local"]
    assert caplog.messages == []
