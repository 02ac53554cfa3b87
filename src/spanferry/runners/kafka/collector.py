"""The receiver for the topics that a Collector's Kafka exporter writes."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from confluent_kafka import KafkaException, Message, TopicPartition

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError
from spanferry.model.telemetry import Batch, Intake
from spanferry.otlp import json
from spanferry.otlp.decoding import MALFORMED, Decoded
from spanferry.otlp.protobuf import decode_logs, decode_traces
from spanferry.runners.kafka.client.cluster import RETRY_SECONDS, Cluster, describe_error
from spanferry.runners.kafka.client.reader import report_unreadable
from spanferry.settings.kafka import KafkaReceiverSettings
from spanferry.storage.formats.kafka_names import COLLECTOR_GROUP

_COMPONENT = "Kafka receiver"
_RECORDS_AT_ONCE = 16


class CollectorReceiver:
    """A consumer that passes a Collector's records on to the intake.

    A record's offset is committed once its spans are in `spans`. Assembly recognises any that come twice.
    """

    def __init__(
        self, settings: KafkaReceiverSettings, cluster: Cluster, intake: Intake, diagnostics: Diagnostics
    ) -> None:
        self._decoders: dict[str, Callable[[bytes], Decoded]] = {
            topic: json.decode if signal.encoding == "otlp_json" else decode
            for signal, decode in ((settings.traces, decode_traces), (settings.logs, decode_logs))
            for topic in signal.topics
        }
        self._intake = intake
        self._diagnostics = diagnostics
        self._consumer = cluster.consumer(COLLECTOR_GROUP, {})
        self._lags: dict[tuple[str, int], int] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="spanferry-kafka-receiver", daemon=True)
        for topic in self._decoders:
            diagnostics.register_gauge(metrics.CONSUMER_LAG, topic, read=partial(self._lag, topic))

    def start(self) -> None:
        self._thread.start()

    def stop(self, deadline: float) -> None:
        self._stopping.set()
        self._thread.join(max(deadline - time.monotonic(), 0))

    def _run(self) -> None:
        self._consumer.subscribe(list(self._decoders), on_revoke=lambda *_: self._lags.clear())
        while not self._stopping.is_set():
            try:
                self._pass_on(self._consumer.consume(_RECORDS_AT_ONCE, 0.1))
            except Exception as error:
                self._diagnostics.set_problem(_COMPONENT, describe_error(error))
                self._stopping.wait(RETRY_SECONDS)
        self._consumer.close()

    def _pass_on(self, messages: list[Message]) -> None:
        batches: list[Batch] = []
        offsets: dict[tuple[str, int], int] = {}
        for message in messages:
            if error := message.error():
                self._diagnostics.set_problem(_COMPONENT, error.str())
                continue
            topic = str(message.topic())
            offsets[topic, message.partition() or 0] = (message.offset() or 0) + 1
            batches += self._decode(topic, message.value() or b"")
        if not offsets or not self._store(batches):
            return
        self._diagnostics.set_problem(_COMPONENT, None)
        done = [TopicPartition(*topic_partition, offset) for topic_partition, offset in offsets.items()]
        with suppress(KafkaException):  # in a rebalance; the next owner repeats these, to no effect
            self._consumer.commit(offsets=done, asynchronous=False)
        for each in done:
            end = self._consumer.get_watermark_offsets(each, cached=True)[1]
            self._lags[each.topic, each.partition] = max(end - each.offset, 0)

    def _decode(self, topic: str, value: bytes) -> list[Batch]:
        try:
            decoded = self._decoders[topic](value)
        except InputError as error:
            report_unreadable(
                self._diagnostics, topic, InputError(f"{error}; check its encoding in receivers.kafka")
            )
            return []
        except Exception as error:
            self._diagnostics.report_fault(f"read a record of {topic}", error)
            return []
        for reason in decoded.rejected:
            self._diagnostics.count(metrics.SPANS_REFUSED, "malformed" if reason == MALFORMED else "bad_id")
            self._diagnostics.hint(f"Skipped a span or log record of {topic}: {reason}")
        return [decoded.batch]

    def _store(self, batches: list[Batch]) -> bool:
        """Try until the batches are stored or the receiver stops, and return whether they are stored."""
        while True:
            outcomes = [self._intake.submit(batch) for batch in batches]
            batches = [batch for batch, stored in zip(batches, outcomes, strict=True) if stored.exception()]
            if not batches:
                return True
            if self._stopping.wait(RETRY_SECONDS):
                return False

    def _lag(self, topic: str) -> int:
        return sum(lag for (own, _), lag in self._lags.copy().items() if own == topic)
