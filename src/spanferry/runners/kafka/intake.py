"""Puts what the receivers accept into `spans`."""

import threading
from collections import defaultdict
from concurrent.futures import Future
from queue import SimpleQueue

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import Spans
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.topics import Topics
from spanferry.runners.kafka.client.writer import Write, Writer
from spanferry.runners.local.thread import conclude
from spanferry.settings.schema import Settings
from spanferry.translation.dialects.parser import SpanParser
from spanferry.translation.stages import fragments_to_store

_Offer = tuple[Batch, Future[None]]

_PART = "Kafka intake"


class KafkaIntake:
    """All that came while the last write ran shares the next, as one record for each partition."""

    def __init__(
        self, settings: Settings, cluster: Cluster, topics: Topics, diagnostics: Diagnostics
    ) -> None:
        self._topics = topics
        self._diagnostics = diagnostics
        self._reader = SpanParser(settings.processors.attributes)
        self._writer = Writer(cluster, diagnostics)
        self._offers: SimpleQueue[_Offer | None] = SimpleQueue()

    def start(self) -> None:
        threading.Thread(target=self._run, name="spanferry-kafka-intake", daemon=True).start()

    def stop(self) -> None:
        """Nothing may be submitted after this."""
        self._offers.put(None)

    def submit(self, batch: Batch) -> Future[None]:
        safe: Future[None] = Future()
        self._offers.put((batch, safe))
        return safe

    def _run(self) -> None:
        while first := self._offers.get():
            self._store([first, *self._queued()])

    def _queued(self) -> list[_Offer]:
        offers = [self._offers.get() for _ in range(self._offers.qsize())]
        if None in offers:
            self.stop()
        return list(filter(None, offers))

    def _store(self, offers: list[_Offer]) -> None:
        records: dict[int, Spans] = defaultdict(Spans)
        futures = [safe for batch, safe in offers if self._add(batch, safe, records)]
        try:
            self._writer.write(
                [
                    Write(self._topics.spans, each, spans.SerializeToString())
                    for each, spans in records.items()
                ]
            )
        except UnavailableError as error:
            self._diagnostics.set_problem(_PART, str(error))
            futures += [safe for _, safe in self._queued()]  # they have waited as long as a client will
            # The cause names the brokers, which is for the operator and not for any client.
            conclude(futures, UnavailableError("Kafka cannot be written just now"))
        except Exception as error:
            conclude(futures, self._fault(error))
        else:
            if records:
                self._diagnostics.set_problem(_PART, None)
            conclude(futures, None)

    def _add(self, batch: Batch, safe: Future[None], records: dict[int, Spans]) -> bool:
        try:
            fragments = fragments_to_store(batch, self._reader)
        except Exception as error:
            safe.set_exception(self._fault(error))
            return False
        for trace_id, fragment in fragments:
            spans = records[self._topics.partition_of(trace_id)]
            spans.trace_ids.append(trace_id)
            spans.fragments.append(fragment)
        return True

    def _fault(self, error: Exception) -> UnavailableError:
        self._diagnostics.report_fault("store a batch", error)
        return UnavailableError("spanferry could not store a batch")
