"""The senders of all destinations, driven together."""

import time
from collections.abc import Callable, Iterable, Mapping

from spanferry.delivery.queue import PayloadQueue
from spanferry.delivery.sender import Sender
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client
from spanferry.settings.schema import Settings


class Senders:
    """A sender for each destination. Deadlines are times of the monotonic clock.

    Each has its own thread, so waiting for one that is down holds up no other.
    """

    def __init__(
        self,
        settings: Settings,
        clients: Mapping[str, Client],
        queue_of: Callable[[str], PayloadQueue],
        diagnostics: Diagnostics,
    ) -> None:
        self._senders = {
            name: Sender(name, queue_of(name), client, settings.exporters[name], diagnostics)
            for name, client in clients.items()
        }

    def start(self) -> None:
        for sender in self._senders.values():
            sender.start()

    def start_pinging(self) -> None:
        for sender in self._senders.values():
            sender.start_pinging()

    def wake(self, destinations: Iterable[str]) -> None:
        for name in destinations:
            self._senders[name].wake()

    def flush(self, deadline: float) -> bool:
        """Send all that is queued, and return whether every destination accepted it in time."""
        return False not in [sender.flush(deadline - time.monotonic()) for sender in self._senders.values()]

    def stop(self, deadline: float) -> bool:
        """Stop the senders, and return whether they left nothing unsent."""
        return False not in [sender.stop(deadline - time.monotonic()) for sender in self._senders.values()]
