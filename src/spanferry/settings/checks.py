"""What a value's type cannot say: addresses, patterns, and settings that contradict each other."""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from spanferry.settings.exporters import DestinationSpec, DestinationTable, ExporterSettings
from spanferry.settings.places import KeyPath
from spanferry.settings.schema import Settings
from spanferry.settings.values import Secret

Findings = Iterator[tuple[KeyPath, str | None]]  # None where all is well

_ADDRESS = r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+(?:%\w+)?\]):([0-9]{1,5})"


def check_settings(settings: Settings, destinations: DestinationTable) -> Findings:
    otlp, privacy = settings.receivers.otlp, settings.processors.privacy
    listeners = {
        ("receivers", "otlp", "protocols", "grpc", "endpoint"): otlp.protocols.grpc.endpoint,
        ("receivers", "otlp", "protocols", "http", "endpoint"): otlp.protocols.http.endpoint,
        ("service", "admin", "endpoint"): settings.service.admin.endpoint,
    }
    for path, address in listeners.items():
        yield path, _address_problem(address)
    yield ("receivers", "otlp", "bearer_token"), _credential_problem(otlp.bearer_token)
    yield ("receivers", "otlp", "read_timeout"), _zero_problem(otlp.read_timeout)
    for name, pattern in privacy.patterns.items():
        yield ("processors", "privacy", "patterns", name), _pattern_problem(name, pattern)
    for broker in settings.service.kafka.brokers:
        if not re.fullmatch(rf"(?:\w+://)?(?:[\w.-]+|{_ADDRESS})", broker):
            yield ("service", "kafka", "brokers"), "expected HOST:PORT for each broker"
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", settings.service.kafka.topic_prefix):
        yield (
            ("service", "kafka", "topic_prefix"),
            "a topic's name may hold letters, digits, '.', '_' and '-'",
        )
    if both := set(settings.receivers.kafka.traces.topics) & set(settings.receivers.kafka.logs.topics):
        yield ("receivers", "kafka", "logs", "topics"), f"{min(both)} cannot hold both traces and logs"
    for name in settings.exporters:
        if privacy.content == "none" and destinations[name.partition("/")[0]].needs_content:
            problem = f"none cannot be used with {name}, which stores nothing without content; use masked"
            yield ("processors", "privacy", "content"), problem


def check_exporter(exporter: ExporterSettings, spec: DestinationSpec[Any]) -> Findings:
    yield ("endpoint",), url_problem(exporter.endpoint)
    yield ("timeout",), _zero_problem(exporter.timeout)
    yield ("retry_on_failure", "initial_interval"), _zero_problem(exporter.retry_on_failure.initial_interval)
    yield ("retry_on_failure", "max_interval"), _zero_problem(exporter.retry_on_failure.max_interval)
    for field, problem in spec.validate(exporter):
        yield (field,), problem
    for field in spec.secret_fields:
        yield (field,), _credential_problem(getattr(exporter, field))


def _address_problem(address: str) -> str | None:
    match = re.fullmatch(_ADDRESS, address)
    if address == "off" or (match and int(match[1]) <= 65535):
        return None
    if port := re.fullmatch(r":?(\d{1,5})", address):
        return f"needs a host: 127.0.0.1:{port[1]} for this machine, or 0.0.0.0:{port[1]} for any"
    return "expected HOST:PORT, such as 127.0.0.1:4317 or [::1]:4317, or off"


def url_problem(url: str) -> str | None:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or " " in url or not url.isprintable():
        return "expected a URL such as https://HOST or http://HOST:PORT"
    if "@" in parts.netloc or "?" in url or "#" in url:
        return "expected a base URL, without a user, password, query or fragment"
    return None


def _credential_problem(secret: Secret | None) -> str | None:
    if secret is None or (secret.reveal().isascii() and secret.reveal().isprintable()):
        return None
    return "holds a line break or a character outside ASCII, which no HTTP header can carry"


def _zero_problem(seconds: float) -> str | None:
    return None if seconds else "expected more than 0s"


def _pattern_problem(name: str, pattern: str) -> str | None:
    if not re.fullmatch(r"[\w .-]+", name):
        return "a pattern's name may hold letters, digits, spaces, '.', '_' and '-'"
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        return f"not a regular expression: {error.msg} at position {error.pos}"
    except (OverflowError, RecursionError):
        return "not a regular expression: it is too large"
    if "\b" in pattern:
        return "holds a backspace; put the pattern in single quotes, so that \\b stays a word boundary"
    return "matches empty text" if compiled.fullmatch("") else None
