"""A sender for each destination, driven together."""

import time
from collections.abc import Iterable, Mapping
from typing import Protocol

from spanferry.delivery.queue import Queue
from spanferry.delivery.sender import Sender
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client
from spanferry.settings.schema import Settings


class Queues(Protocol):
    def queue(self, destination: str) -> Queue: ...


class Senders:
    """Each works on its own thread, so waiting for one that is down holds up no other."""

    def __init__(
        self, settings: Settings, clients: Mapping[str, Client], store: Queues, diagnostics: Diagnostics
    ) -> None:
        self._senders = {
            name: Sender(name, store.queue(name), client, settings.exporters[name], diagnostics)
            for name, client in clients.items()
        }

    def start(self) -> None:
        for sender in self._senders.values():
            sender.start()

    def check_health(self) -> None:
        for sender in self._senders.values():
            sender.check_health()

    def wake(self, destinations: Iterable[str]) -> None:
        for name in destinations:
            self._senders[name].wake()

    def flush(self, deadline: float) -> bool:
        """Whether every destination has accepted all that is queued, by a time of the monotonic clock."""
        return False not in [sender.flush(deadline - time.monotonic()) for sender in self._senders.values()]

    def stop(self, deadline: float) -> bool:
        """Whether nothing is left."""
        return False not in [sender.stop(deadline - time.monotonic()) for sender in self._senders.values()]
