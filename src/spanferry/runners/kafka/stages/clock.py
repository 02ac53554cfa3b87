"""The time by which one partition's traces wait and its sessions go idle."""

from spanferry.runners.kafka.client.reader import PartitionCursor

_LONGEST_STEP_NS = 1_000_000_000  # a thread that was held up has not been listening


class PartitionClock:
    """A clock that follows real time, but runs no faster than the records' times during a backlog.

    Otherwise a trace would give up on a root that came in time, and is only further on in the partition.
    """

    def __init__(self, real_ns: int) -> None:
        self.now = 0
        self._real_ns = real_ns
        self._latest_ms = 0
        self._credit_ns = 0  # how far the records' times have moved, and this clock has not

    def tick(self, real_ns: int, cursor: PartitionCursor) -> None:
        step = min(real_ns - self._real_ns, _LONGEST_STEP_NS)
        self._real_ns = real_ns
        if cursor.at_end:
            self._latest_ms, self._credit_ns = cursor.time_ms, 0
        else:
            if self._latest_ms:
                self._credit_ns += max(cursor.time_ms - self._latest_ms, 0) * 1_000_000
            self._latest_ms = max(self._latest_ms, cursor.time_ms)
            step = min(step, self._credit_ns)
            self._credit_ns -= step
        self.now += step
