"""The first step of the Kafka runner, which writes what the receivers accept to `spans`."""

import threading
from collections import defaultdict
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import SpansRecord
from spanferry.runners.group_commit import Submission, commit_together, complete_futures
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.writer import RecordWrite, RecordWriter
from spanferry.settings.schema import Settings
from spanferry.storage.formats.fragments import Fragments, fragments_to_store
from spanferry.storage.formats.kafka_names import Topics
from spanferry.translation.dialects.parser import SpanParser

_COMPONENT = "Kafka intake"


class KafkaIntake:
    """The thread that writes batches to `spans`.

    All that came while the last write ran shares the next, as one record for each partition.
    """

    def __init__(
        self, settings: Settings, cluster: Cluster, topics: Topics, diagnostics: Diagnostics
    ) -> None:
        self._topics = topics
        self._diagnostics = diagnostics
        self._encode = partial(fragments_to_store, parser=SpanParser(settings.processors.attributes))
        self._writer = RecordWriter(cluster, diagnostics)
        self._inbox: SimpleQueue[Submission | None] = SimpleQueue()

    def start(self) -> None:
        threading.Thread(target=self._run, name="spanferry-kafka-intake", daemon=True).start()

    def stop(self) -> None:
        """End the thread. Nothing may be submitted after this."""
        self._inbox.put(None)

    def submit(self, batch: Batch) -> Future[None]:
        self._inbox.put(submission := Submission(batch))
        return submission.stored

    def _run(self) -> None:
        while first := self._inbox.get():
            commit_together([first, *self._queued()], self._encode, self._write, self._diagnostics)

    def _queued(self) -> list[Submission]:
        queued = [self._inbox.get() for _ in range(self._inbox.qsize())]
        if None in queued:
            self.stop()
        return list(filter(None, queued))

    def _write(self, fragments: Fragments) -> None:
        records: dict[int, SpansRecord] = defaultdict(SpansRecord)
        for trace_id, fragment in fragments:
            spans = records[self._topics.partition_of(trace_id)]
            spans.trace_ids.append(trace_id)
            spans.fragments.append(fragment)
        topic = self._topics.spans
        try:
            self._writer.write(
                [RecordWrite(topic, each, spans.SerializeToString()) for each, spans in records.items()]
            )
        except UnavailableError as error:
            self._diagnostics.set_problem(_COMPONENT, str(error))
            # The cause names the brokers, which is for the operator and not for any client.
            failure = UnavailableError("Kafka cannot be written just now")
            # Those behind have waited as long as a client will.
            complete_futures([each.stored for each in self._queued()], failure)
            raise failure from None
        self._diagnostics.set_problem(_COMPONENT, None)
