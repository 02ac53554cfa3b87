"""The cluster's address and the user's client settings, and the clients that are made of them."""

from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from spanferry.diagnostics.registry import log
from spanferry.errors import SettingsError, SpanferryError, UnavailableError
from spanferry.settings.kafka import KafkaSettings
from spanferry.storage.formats.kafka_names import prefixed

ClientConfig = dict[str, Any]
_Client = TypeVar("_Client")

BROKER_TIMEOUT = 8.0  # seconds for a broker's answer; the SDKs give a request 10
RETRY_SECONDS = 1.0  # the pause after a fault

_PRODUCER_DEFAULTS: ClientConfig = {
    "enable.idempotence": True,
    "allow.auto.create.topics": False,
    "compression.type": "lz4",
    "message.timeout.ms": int(BROKER_TIMEOUT * 1000),
}
_CONSUMER_DEFAULTS: ClientConfig = {
    "partition.assignment.strategy": "cooperative-sticky",
    "session.timeout.ms": 20_000,
    "queued.max.messages.kbytes": 16_384,
    "fetch.queue.backoff.ms": 20,
}
_CONSUMER_OVERRIDES: ClientConfig = {"enable.auto.commit": False, "auto.offset.reset": "earliest"}
# What the guarantees rest on, under each of its names.
_RESERVED = {
    *_CONSUMER_OVERRIDES,
    *("acks", "request.required.acks", "transactional.id", "delivery.report.only.error"),
    *("group.id", "enable.partition.eof", "bootstrap.servers", "metadata.broker.list"),
}


class Cluster:
    """A Kafka cluster, and the factory of its clients.

    A client's settings are the defaults, then the user's, and last the overrides that spanferry needs.
    """

    def __init__(self, settings: KafkaSettings) -> None:
        if reserved := sorted(_RESERVED.intersection(settings.client)):
            raise SettingsError(f"service.kafka.client: spanferry sets {', '.join(reserved)} itself")
        self.brokers = ",".join(settings.brokers)
        self.prefix = settings.topic_prefix
        self._user = {key: value.reveal() for key, value in settings.client.items()}
        self._last_error = ""

    def admin(self) -> AdminClient:
        return self._client(AdminClient, {}, {})

    def producer(self, overrides: ClientConfig) -> Producer:
        return self._client(Producer, _PRODUCER_DEFAULTS, {"acks": "all", **overrides})

    def consumer(self, group: str, overrides: ClientConfig) -> Consumer:
        """Return a consumer in the group that has this suffix."""
        own = {"group.id": prefixed(self.prefix, group)}
        return self._client(Consumer, _CONSUMER_DEFAULTS, _CONSUMER_OVERRIDES | own | overrides)

    def setting(self, key: str) -> str | None:
        return self._user.get(key)

    def unavailable(self, action: str, error: KafkaError | None = None) -> UnavailableError:
        """Return the error to raise. A time-out says little, so it gets the latest fault of a connection."""
        silent = (KafkaError._MSG_TIMED_OUT, KafkaError._TIMED_OUT, KafkaError._TRANSPORT)
        if error is not None and error.code() not in silent:
            return UnavailableError(f"cannot {action}: {error.str()}")
        cause = f" (last seen: {self._last_error})" if self._last_error else ""
        return UnavailableError(f"cannot {action}: Kafka at {self.brokers} does not answer{cause}")

    def _client(
        self, make: Callable[[ClientConfig], _Client], defaults: ClientConfig, overrides: ClientConfig
    ) -> _Client:
        # librdkafka's own log would go to stderr in its own format. Its `debug` setting turns it on.
        common = {"client.id": "spanferry", "log_level": 7 if "debug" in self._user else 0}
        own = {"bootstrap.servers": self.brokers, "error_cb": self._on_error}
        try:
            return make(common | defaults | self._user | own | overrides)
        except KafkaException as error:
            raise SettingsError(f"service.kafka.client: {error.args[0].str()}") from None
        except (TypeError, ValueError) as error:  # a key of the Python client's, which takes no text
            raise SettingsError(f"service.kafka.client: {error}") from None

    def _on_error(self, error: KafkaError) -> None:
        log.debug("Kafka: %s", error.str())
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._last_error = error.str().partition(" (after ")[0]  # without its timing, which varies


def describe_error(error: Exception) -> str:
    """Return a line for the operator. An unforeseen error may quote content, so its text stays out."""
    if isinstance(error, SpanferryError):
        return str(error)
    if isinstance(error, KafkaException):
        return str(error.args[0].str())
    log.debug("A Kafka thread raised", exc_info=error)
    return f"interrupted by {type(error).__name__}, and starting over. Please report this bug in spanferry."
