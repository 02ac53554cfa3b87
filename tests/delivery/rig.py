"""A real store, senders and clients, wired as the pipeline wires them; and sessions to send through."""

from contextlib import closing

from spanferry.delivery.sender import Sender
from spanferry.destinations.registry import spec_of
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context
from spanferry.settings.sending import BatchSettings, QueueSettings, RetrySettings
from spanferry.storage.memory import MemoryStore
from spanferry.storage.sqlite.store import SqliteStore
from spanferry.storage.store import Changes
from tests.storage.inspection import letters
from tests.support.processes import wait_until
from tests.support.stand_ins_events import call, payloads, session

PATIENCE = 60
QUICK = {
    "retry_on_failure": RetrySettings(initial_interval=0.005, max_interval=0.02),
    "sending_queue": QueueSettings(batch=BatchSettings(flush_timeout=0.01)),
}


def name_of(stand_in):
    return stand_in.to.partition("=")[0]


def conversation(stand_in, session_id="s-1", calls=3):
    """The payloads of a whole session: two for each call and two marks, or one sample for each call."""
    context = Context(session_id=session_id, user_id="u-1", agent="helper")
    return payloads(name_of(stand_in), *session(*[call(context=context) for _ in range(calls)]))


def poison(server, payloads, fault):
    server.fault = lambda request: fault if any(each.body in request.body for each in payloads) else None


def leave_queued(folder, stand_in, *commits):
    """As a process would that ended before it could send them."""
    with closing(SqliteStore(folder, {name_of(stand_in): QueueSettings()}, Diagnostics())) as store:
        for queued in commits:
            store.commit(Changes(payloads={name_of(stand_in): queued}))


class Rig:
    """With no folder, the store is in memory."""

    def __init__(self, folder, destinations):
        self.folder = folder
        self.diagnostics = Diagnostics()
        queues = {name: settings.sending_queue for name, settings in destinations.items()}
        self.store = (
            SqliteStore(folder, queues, self.diagnostics) if folder else MemoryStore(queues, self.diagnostics)
        )
        self.senders = {
            name: Sender(
                name,
                self.store.queue(name),
                spec_of(settings).make_client(name, settings, self.diagnostics),
                settings,
                self.diagnostics,
            )
            for name, settings in destinations.items()
        }
        self.name, self.sender = next(iter(self.senders.items()))
        for sender in self.senders.values():
            sender.start()

    def put(self, queued, to=None):
        to = to or self.name
        self.store.commit(Changes(payloads={to: list(queued)}))
        self.senders[to].wake()

    def drain(self, to=None):
        """Wait until nothing waits, without the flush that a flush causes."""
        wait_until(lambda: not self.store.queue(to or self.name).waiting, interval=0.005)
        self.senders[to or self.name].flush(PATIENCE)  # the counters follow the queue

    @property
    def waiting(self):
        return self.store.queue(self.name).waiting

    @property
    def dead(self):
        return [letter.payload for letter in letters(self.folder, self.name)]

    @property
    def problem(self):
        return self.diagnostics.problems().get(self.name)

    def total(self, metric):
        return self.diagnostics.total(metric, self.name)

    def close(self):
        for sender in self.senders.values():
            sender.stop(0)
        self.store.close()
