"""The first step of delivery reads the queue into the send window, and cuts batches from that."""

from spanferry.delivery.pacing import BatchLimits
from spanferry.delivery.queue import PayloadQueue
from spanferry.delivery.send_window import SendWindow, WindowEntry


class Batcher:
    """A batcher makes batches of a queue's payloads.

    It reads no further ahead than the next batch needs, so that a backlog stays in the queue.
    """

    def __init__(self, queue: PayloadQueue, limits: BatchLimits, linger: float) -> None:
        self.window = SendWindow()
        self.may_have_more = True  # false from an empty read until there is reason to read again
        self.linger_ends = 0.0  # when the new entries are sent even if they do not fill a batch
        self._queue = queue
        self._limits = limits
        self._linger = linger

    def fill(self, now: float) -> None:
        """Read until the window has a batch of new entries, or is full."""
        window = self.window
        while self.may_have_more and window.new_count < self._limits.count and window.has_room:
            self._read(now)

    def is_lingering(self, now: float) -> bool:
        """Return whether the next batch is small, and should wait for more payloads."""
        window = self.window
        return (
            0 < window.new_count < self._limits.count
            and now < self.linger_ends
            and window.bytes < self._limits.bytes
            and not window.has_put_back
        )

    def next_batch(self, now: float) -> list[WindowEntry]:
        """Return the next batch, reading on while the order holds back all that is in the window."""
        while True:
            batch = self.window.next_batch(self._limits.count, self._limits.bytes)
            if batch or not (self.may_have_more and self.window.has_room):
                return batch
            self.fill(now)

    def read_ahead(self, entries: int, now: float) -> None:
        """Read until the window has this many entries, or is full."""
        while self.may_have_more and self.window.has_room and len(self.window) < entries:
            self._read(now)

    def read_past(self, failing: WindowEntry, now: float) -> bool:
        """Read once more even if the window is full, to find a probe. Return whether that was allowed."""
        allowed = self.may_have_more and self.window.has_room_for_probe(failing)
        if allowed:
            self._read(now)
        return allowed

    def _read(self, now: float) -> None:
        if not self.window.new_count:
            self.linger_ends = now + self._linger
        items = self._queue.take()
        self.may_have_more = bool(items)
        self.window.add(items)
