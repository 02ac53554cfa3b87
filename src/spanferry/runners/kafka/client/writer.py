"""Writing records of any size."""

from collections.abc import Sequence
from functools import partial

from confluent_kafka import KafkaError, KafkaException, Message, Producer
from msgspec import Struct

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.storage.formats.kafka_envelopes import to_envelopes
from spanferry.storage.formats.kafka_names import part_key

_DEFAULT_LIMIT = 1_000_000  # librdkafka's, a little under a broker's
_MIN_LIMIT = 4096
_FRAMING = 16  # one part in this many of the limit is left for keys, envelopes and Kafka's own headers
_TOO_LARGE = (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)


class RecordWrite(Struct):
    """A record to write, and afterwards the outcome of writing it."""

    topic: str
    partition: int
    data: bytes | None  # None deletes the key
    key: str | None = None  # each part gets a key of its own from it
    expected_offset: int | None = None
    # The outcome. After an error, any of the parts may be in Kafka all the same.
    offsets: list[int] = []
    error: KafkaError | None = None


class RecordWriter:
    """A writer that waits for the brokers to acknowledge each record. One thread uses it."""

    def __init__(self, cluster: Cluster, diagnostics: Diagnostics) -> None:
        self._cluster = cluster
        self._diagnostics = diagnostics
        self._producer = cluster.producer({})  # which checks the setting below
        self._limit = int(cluster.setting("message.max.bytes") or _DEFAULT_LIMIT)

    def write(self, writes: Sequence[RecordWrite]) -> None:
        """Write the records, and raise `UnavailableError` unless Kafka has all of them."""
        self.try_write(writes)
        for write in writes:
            if write.error:
                raise self.failure(write)

    def try_write(self, writes: Sequence[RecordWrite]) -> None:
        """Write the records, and give each its outcome."""
        while writes:
            for write in writes:
                self._produce(write)
            self._producer.flush()  # `message.timeout.ms` bounds this
            errors = [write.error for write in writes if write.error]
            too_large = [write for write in writes if write.error and write.error.code() in _TOO_LARGE]
            if too_large and self._limit > _MIN_LIMIT:
                self._limit = max(self._limit // 2, _MIN_LIMIT)
                self._diagnostics.hint(
                    f"{too_large[0].topic} takes only small records, so large ones are cut into more parts. "
                    "Set message.max.bytes under service.kafka.client to the topic's limit."
                )
                self._producer, writes = self._new_producer(), too_large
                continue
            if any(error.fatal() or error.code() == KafkaError._FATAL for error in errors):
                self._producer = self._new_producer()
            return

    def failure(self, write: RecordWrite) -> UnavailableError:
        return self._cluster.unavailable(f"write to {write.topic}", write.error)

    def _new_producer(self) -> Producer:
        return self._cluster.producer({"message.max.bytes": self._limit})

    def _produce(self, write: RecordWrite) -> None:
        write.offsets, write.error = [], None
        part_size = self._limit - max(self._limit // _FRAMING, 512)
        parts = [None] if write.data is None else to_envelopes(write.data, part_size, write.expected_offset)
        report = partial(_on_delivery, write)
        for number, part in enumerate(parts):
            key = write.key if part is None or write.key is None else part_key(write.key, number)
            try:
                try:
                    self._producer.produce(write.topic, part, key, write.partition, on_delivery=report)
                except BufferError:
                    self._producer.flush()
                    self._producer.produce(write.topic, part, key, write.partition, on_delivery=report)
            except KafkaException as error:
                write.error = error.args[0]
                return
            except BufferError:
                write.error = KafkaError(KafkaError._QUEUE_FULL)
                return


def _on_delivery(write: RecordWrite, error: KafkaError | None, message: Message) -> None:
    if error:
        write.error = write.error or error
    else:
        offset = message.offset()
        write.offsets.append(-1 if offset is None else offset)
