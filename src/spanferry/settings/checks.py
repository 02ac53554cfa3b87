"""These checks find what a field's type cannot: bad addresses and patterns, and settings that conflict."""

import re
from collections.abc import Iterator
from typing import Any

from spanferry.settings.addresses import broker_problem, listener_problem, url_problem
from spanferry.settings.exporters import DestinationSpec, DestinationTable, ExporterSettings
from spanferry.settings.locations import KeyPath
from spanferry.settings.schema import Settings
from spanferry.settings.values import Secret

Problems = Iterator[tuple[KeyPath, str | None]]  # a key, and its problem or None


def check_settings(settings: Settings, destinations: DestinationTable) -> Problems:
    otlp, privacy = settings.receivers.otlp, settings.processors.privacy
    listeners = {
        ("receivers", "otlp", "protocols", "grpc", "endpoint"): otlp.protocols.grpc.endpoint,
        ("receivers", "otlp", "protocols", "http", "endpoint"): otlp.protocols.http.endpoint,
        ("service", "admin", "endpoint"): settings.service.admin.endpoint,
    }
    for path, address in listeners.items():
        yield path, listener_problem(address)
    yield ("receivers", "otlp", "bearer_token"), _credential_problem(otlp.bearer_token)
    yield ("receivers", "otlp", "read_timeout"), _zero_problem(otlp.read_timeout)
    for name, pattern in privacy.patterns.items():
        yield ("processors", "privacy", "patterns", name), _pattern_problem(name, pattern)
    for broker in settings.service.kafka.brokers:
        yield ("service", "kafka", "brokers"), broker_problem(broker)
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


def check_exporter(exporter: ExporterSettings, spec: DestinationSpec[Any]) -> Problems:
    yield ("endpoint",), url_problem(exporter.endpoint)
    yield ("timeout",), _zero_problem(exporter.timeout)
    yield ("retry_on_failure", "initial_interval"), _zero_problem(exporter.retry_on_failure.initial_interval)
    yield ("retry_on_failure", "max_interval"), _zero_problem(exporter.retry_on_failure.max_interval)
    for field, problem in spec.validate(exporter):
        yield (field,), problem
    for field in spec.secret_fields:
        yield (field,), _credential_problem(getattr(exporter, field))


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
