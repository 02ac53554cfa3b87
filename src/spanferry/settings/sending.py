"""These are the settings of an exporter that delivery reads: its queue, batches and retries."""

from typing import Literal

from spanferry.settings.values import MIB, Bytes, Count, Seconds, Section


class RetrySettings(Section, frozen=True, kw_only=True):
    """These settings say how long to wait between attempts, and when a payload is given up."""

    initial_interval: Seconds = 0.5
    max_interval: Seconds = 30.0
    max_failures: Count = 5  # the fewest that make a payload a dead letter, while others are accepted


class BatchSettings(Section, frozen=True, kw_only=True):
    """These settings limit a batch's size, and how long it waits to fill."""

    flush_timeout: Seconds = 0.2
    max_size: Count = 1000
    max_bytes: Bytes = 4 * MIB


class QueueSettings(Section, frozen=True, kw_only=True):
    """These settings limit an exporter's queue, and how many requests it has in flight."""

    max_bytes: Bytes = 1024 * MIB  # on disk, dead letters included
    max_memory_bytes: Bytes = 64 * MIB  # for an exporter without a state folder
    when_full: Literal["refuse", "drop"] = "refuse"
    num_consumers: Count = 64  # the most connections; the number in use adapts
    batch: BatchSettings = BatchSettings()


class SendingSettings(Section, frozen=True, kw_only=True):
    """These settings say how one exporter's payloads are queued, sent and retried."""

    timeout: Seconds = 30.0  # of one request
    retry_on_failure: RetrySettings = RetrySettings()
    sending_queue: QueueSettings = QueueSettings()
    requests_per_minute: Count | None = None
