"""These helpers set up real senders, and make sessions to send through them."""

from contextlib import closing

from spanferry.delivery.sender import Sender
from spanferry.destinations.registry import spec_of
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context
from spanferry.settings.sending import BatchSettings, QueueSettings, RetrySettings
from spanferry.storage.memory import MemoryStore
from spanferry.storage.sqlite.store import SqliteStore
from spanferry.storage.store import Changes
from tests.storage.inspection import stored_dead_letters
from tests.support.processes import wait_until
from tests.support.stand_ins_events import call, payloads, session

TIMEOUT = 60
QUICK = {
    "retry_on_failure": RetrySettings(initial_interval=0.005, max_interval=0.02),
    "sending_queue": QueueSettings(batch=BatchSettings(flush_timeout=0.01)),
}


def name_of(stand_in):
    return stand_in.to.partition("=")[0]


def conversation(stand_in, session_id="s-1", calls=3):
    """Return a session's payloads: two for each call plus its start and end, or a sample for each call."""
    context = Context(session_id=session_id, user_id="u-1", agent="helper")
    return payloads(name_of(stand_in), *session(*[call(context=context) for _ in range(calls)]))


def fail_on(server, payloads, fault):
    """Make the stand-in answer with `fault` to every request that holds one of the payloads."""
    server.fault = lambda request: fault if any(each.body in request.body for each in payloads) else None


def leave_queued(folder, stand_in, *commits):
    """Queue payloads in the state folder, as if a process had ended before it could send them."""
    with closing(SqliteStore(folder, {name_of(stand_in): QueueSettings()}, Diagnostics())) as store:
        for queued in commits:
            store.commit(Changes(payloads={name_of(stand_in): queued}))


class Rig:
    """A rig is a real store, senders and clients, wired as the pipeline wires them.

    With no folder, the store is in memory.
    """

    def __init__(self, folder, destinations, *, started=True):
        self.folder = folder
        self.diagnostics = Diagnostics()
        queues = {name: settings.sending_queue for name, settings in destinations.items()}
        self.store = (
            SqliteStore(folder, queues, self.diagnostics) if folder else MemoryStore(queues, self.diagnostics)
        )
        self.clients = {
            name: spec_of(settings).make_client(name, settings, self.diagnostics)
            for name, settings in destinations.items()
        }
        self.senders = {
            name: Sender(name, self.store.queue(name), self.clients[name], settings, self.diagnostics)
            for name, settings in destinations.items()
        }
        self.name, self.sender = next(iter(self.senders.items()))
        if started:
            for sender in self.senders.values():
                sender.start()

    def put(self, queued, to=None):
        to = to or self.name
        self.store.commit(Changes(payloads={to: list(queued)}))
        self.senders[to].wake()

    def drain(self, to=None):
        """Wait until the queue is empty. Unlike a flush, this cuts no backoff or linger short."""
        wait_until(lambda: not self.store.queue(to or self.name).waiting, interval=0.005)
        self.senders[to or self.name].flush(TIMEOUT)  # the counters follow the queue

    @property
    def waiting(self):
        return self.store.queue(self.name).waiting

    @property
    def dead(self):
        return [dead_letter.payload for dead_letter in stored_dead_letters(self.folder, self.name)]

    @property
    def problem(self):
        return self.diagnostics.problems().get(self.name)

    def total(self, metric):
        return self.diagnostics.total(metric, self.name)

    def close(self):
        for sender in self.senders.values():
            sender.stop(0)
        self.store.close()
