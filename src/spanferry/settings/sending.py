"""How payloads are queued, batched and retried: the part of an exporter's settings that delivery reads."""

from typing import Literal

from spanferry.settings.values import MIB, Bytes, Count, Seconds, Section


class RetrySettings(Section, frozen=True, kw_only=True):
    initial_interval: Seconds = 0.5
    max_interval: Seconds = 30.0
    max_failures: Count = 5  # the fewest, while its neighbours pass, that make a payload a dead letter


class BatchSettings(Section, frozen=True, kw_only=True):
    flush_timeout: Seconds = 0.2
    max_size: Count = 1000
    max_bytes: Bytes = 4 * MIB


class QueueSettings(Section, frozen=True, kw_only=True):
    max_bytes: Bytes = 1024 * MIB  # on disk, dead letters included
    max_memory_bytes: Bytes = 64 * MIB  # for an exporter without a state folder
    when_full: Literal["refuse", "drop"] = "refuse"
    num_consumers: Count = 64  # the most connections; the number in use adapts
    batch: BatchSettings = BatchSettings()


class Sending(Section, frozen=True, kw_only=True):
    timeout: Seconds = 30.0  # of one request
    retry_on_failure: RetrySettings = RetrySettings()
    sending_queue: QueueSettings = QueueSettings()
    requests_per_minute: Count | None = None
