"""A mistake is refused in one line that gives its location and its remedy, and no secret."""

import pytest

from spanferry.destinations.registry import DESTINATIONS
from spanferry.errors import SettingsError
from spanferry.settings.load import load_settings


def nested(path, value):
    """Return YAML with one key a line, so that the value's line is its depth."""
    return "\n".join(f"{'  ' * depth}{key}:" for depth, key in enumerate(path.split("."))) + f" {value}\n"


@pytest.mark.parametrize(
    ("path", "value", "problem"),
    [
        ("exporter", "", "unknown key; did you mean exporters?"),
        ("processors.assembly.idle_wiat", "1s", "unknown key; did you mean idle_wait?"),
        ("processors.content", "none", "unknown key; did you mean processors.privacy.content?"),
        ("service.logs.colour", "red", "unknown key; use one of level, encoding"),
        ("exporters.cylestio.vocabulary", "guide", "unknown key; use one of timeout, "),
        ("exporters.bolt-foundry", "", "unknown destination 'bolt-foundry'; did you mean boltfoundry?"),
        ("exporters.cylestio/a b", "", "the name after cylestio/ may hold"),
        ("service.pipelines", "{}", "a Collector's key that does not apply; leave it out"),
        (
            "exporters.cylestio.sending_queue.queue_size",
            "9",
            "a Collector's key that does not apply; the queue's",
        ),
        ("processors.privacy.content", "maskd", "expected masked, full or none; did you mean masked?"),
        ("processors.sessions.idle_timeout", "30 minutes", "expected a duration such as"),
        ("processors.sessions.idle_timeout", "-1s", "expected a duration such as"),
        ("processors.sessions.idle_timeout", "9999d", "expected a duration of at most"),
        ("processors.sessions.max_open", "0", "expected more than 0"),
        ("processors.sessions.max_open", "1,000", "expected a whole number"),
        ("processors.sessions.max_open", "[1]", "expected a single value"),
        ("processors.sessions", "30m", "expected lines of `key: value`"),
        ("processors.privacy", "off", "cannot be off"),
        ("processors.privacy.patterns.ticket", "'T-('", "not a regular expression: missing )"),
        ("processors.privacy.patterns.ticket", "'T*'", "matches empty text"),
        ("processors.privacy.patterns.ticket", r'"\bT"', "holds a backspace"),
        ("receivers.otlp.max_request_body_size", "big", "expected a size such as"),
        ("receivers.otlp.protocols.grpc.endpoint", "':4317'", "needs a host: 127.0.0.1:4317"),
        ("receivers.otlp.protocols.http.endpoint", "http://localhost:4318", "expected HOST:PORT"),
        ("receivers.otlp.protocols.http.tls", "{cert_file: a.pem}", "needs key_file"),
        ("service.admin.endpoint", "localhost:99999", "expected HOST:PORT"),
        ("exporters.cylestio.endpoint", "localhost:8000", "expected a URL"),
        ("exporters.cylestio.timeout", "0s", "expected more than 0s"),
        ("service.state_dir", "${env:UNSET}", "the environment variable UNSET is not set"),
        ("service.state_dir", "${vault:x}", "expected ${env:NAME}"),
        ("receivers.otlp.bearer_token", "${file:absent}", "cannot read absent: No such file"),
    ],
)
def test_a_wrong_key_or_value(error_for, path, value, problem):
    assert error_for(nested(path, value)).startswith(f"s.yaml:{path.count('.') + 1}: {path}: {problem}")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("service:\n\tstate_dir: x", "s.yaml:2: not valid YAML: a tab; indent with spaces"),
        ("service:\n---\nservice:", "s.yaml:2: not valid YAML: a second document"),
        ("service:\nexporters:\nservice:", "s.yaml:3: service: given twice; the first is at s.yaml:1"),
        ("service:\n  state_dir: \x07", "s.yaml:2: not valid YAML: a control character"),
        ("service\u200b:", "s.yaml:1: service\\u200b: unknown key; did you mean service?"),
        ("- service", "s.yaml: expected lines of `key: value`, with a space after each colon"),
        (
            "service: &a {logs: *a}",
            "s.yaml:1: service.logs.logs: nested too deeply, or an alias repeats itself",
        ),
    ],
)
def test_a_wrong_document(error_for, text, line):
    assert error_for(text) == line


@pytest.mark.parametrize(
    "entry",
    [
        "{api_key:hush}",
        "api_key=hush",
        "api_key: 'hush",
        "api_key: *hush",
        "api_key: [hush]",
        "api_key: hush: hush",
        "api_key: hushé",
        "api_kye: hush",
        "endpoint: https://me:hush@localhost",
    ],
)
def test_an_error_never_repeats_a_secret(error_for, entry):
    line = error_for(f"exporters:\n  boltfoundry:\n    {entry}\n")
    assert line.startswith("s.yaml:")
    assert "hush" not in line


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ({"environ": {"SPANFERRY_CONTENT": "all"}}, "SPANFERRY_CONTENT: expected masked, full or none"),
        (
            {"environ": {"SPANFERRY_TO": "cylestoi"}},
            "SPANFERRY_TO: unknown destination 'cylestoi'; did you mean",
        ),
        ({"to": "http://127.0.0.1:8000"}, "to: expected DEST or DEST=BASE_URL"),
        ({"to": "cylestio=", "as_flags": True}, "--to: cylestio= lacks its URL"),
        ({"to": ["cylestio=http://a", "cylestio=http://b"]}, "to: cylestio is given twice"),
        ({"to": "boltfoundry", "content": "none"}, "content: none cannot be used with boltfoundry"),
        ({"admin": "13133", "as_flags": True}, "--admin: needs a host"),
    ],
)
def test_a_wrong_variable_or_argument_is_named(error_for, options, line):
    assert error_for(**options).startswith(line)


def test_a_misspelt_name_of_an_exporter_does_not_make_a_new_one(error_for):
    line = error_for("exporters: {cylestio/shop: {services: [shop]}}", to="cylestio/shpo")
    assert line == "to: the settings have no exporter cylestio/shpo; did you mean cylestio/shop?"


def test_a_no_break_space_is_named(error_for):
    assert "no-break space" in error_for("service:\n  admin:\xa0off\n  state_dir: here")


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(SettingsError, match=r"absent\.yaml: cannot read the settings file: No such file"):
        load_settings(DESTINATIONS, config=tmp_path / "absent.yaml")
