"""The part of `spanferry send` that renders and queues the steps that one destination lacks."""

import time
from contextlib import ExitStack
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from spanferry.delivery.sender import Sender
from spanferry.destinations.registry import make_renderers, spec_of
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.payloads import Client, Ordering, Payload
from spanferry.runners.files.convert import SortedStep, add_step, render
from spanferry.runners.files.receipts import ReceiptStore
from spanferry.runners.files.run_queue import RunQueue
from spanferry.settings.schema import Settings
from spanferry.settings.sending import QueueSettings
from spanferry.storage.formats.receipts import (
    Receipt,
    ReceiptStatus,
    receipt_key,
    receipt_key_of,
    receipts_folder,
)
from spanferry.storage.sqlite.store import SqliteStore
from spanferry.translation.interface import FlushMode
from spanferry.translation.sessions.stage import SessionStage

_MAX_PENDING = 512
_MAX_PENDING_BYTES = 2 * 1024 * 1024


class SendCounts(Struct):
    """The counts of one destination's run, for its progress and its summary."""

    steps_new: int = 0  # wanted, and not known to have been sent
    steps_sent_before: int = 0
    events_new: int = 0
    events_refused_before: int = 0
    calls_out_of_view: int = 0  # too old for the destination's default view


class DestinationRun:
    """The sessions, receipts, queue and sender of one destination, for one run.

    It has sessions of its own, since each destination may lack other steps.
    """

    def __init__(
        self,
        name: str,
        settings: Settings,
        client: Client,
        state_dir: Path,
        diagnostics: Diagnostics,
        *,
        resend: bool,
    ) -> None:
        self.name = name
        self.counts = SendCounts()
        self.given_up = False
        self.finished = False  # it has been offered every step
        self.exporter = exporter = settings.exporters[name]
        self._diagnostics = diagnostics
        own = replace(settings, exporters={name: exporter})
        self._session_stage = SessionStage(own, make_renderers(own, diagnostics), diagnostics)
        folder = receipts_folder(state_dir, name, exporter)
        with ExitStack() as undo:
            # Whatever the exporter's settings allow a live queue, this one drops nothing.
            store = SqliteStore(folder, {name: QueueSettings()}, diagnostics)
            undo.callback(store.close)
            self._receipts = ReceiptStore(store, folder)
            self._queue = RunQueue(store.queue(name), self._receipts)
            if resend:
                self._receipts.begin_resend()
            undo.callback(self._queue.close)
            self._closing = undo.pop_all()
        self._resend = resend
        self._sender = Sender(name, self._queue, client, exporter, diagnostics)
        # By ordering key, the `step` that the open session's start and end share.
        self._session_steps: dict[str, str] = {}
        self._pending: list[Payload] = []
        self._pending_bytes = 0
        self._pending_receipts: dict[str, Receipt] = {}
        self._events_retried = self._queue.waiting
        self.default_view = default_view = spec_of(exporter).default_view
        self._in_view_from = time.time_ns() - default_view.days * 86_400 * 10**9 if default_view else 0

    @property
    def events_to_send(self) -> int:
        """The number of events that this run has to deliver, so far."""
        return self.counts.events_new + self._events_retried

    @property
    def events_done(self) -> int:
        """The number of events that the destination has accepted or refused."""
        verdicts = (metrics.EVENTS_SENT, metrics.EVENTS_IGNORED, metrics.EVENTS_DEAD)
        return sum(self._diagnostics.total(metric, self.name) for metric in verdicts)

    @property
    def waiting(self) -> int:
        return self._queue.waiting

    def start(self) -> None:
        self._sender.start()

    def offer(self, item: SortedStep, *, wanted: bool) -> None:
        """Queue the step's payloads, but for those that an earlier run has sent."""
        step, key = item.step, item.step.key
        if wanted and (statuses := self._statuses_in_closed_session(key)):
            self.counts.steps_sent_before += 1
            self.counts.events_refused_before += statuses.count(ReceiptStatus.REFUSED)
            wanted = False
        add_step(self._session_stage, item, wanted=wanted)
        payloads = self._render(FlushMode.NONE)
        new = [payload for payload in payloads if self._admit(payload)]
        if any(payload.step == key for payload in new):
            self._count_new(step)
        elif any(payload.step == key for payload in payloads):
            self.counts.steps_sent_before += 1
        if len(self._pending) >= _MAX_PENDING or self._pending_bytes >= _MAX_PENDING_BYTES:
            self._queue_pending()

    def finish(self) -> None:
        """Queue the ends of the open sessions, and all that is still pending."""
        for payload in self._render(FlushMode.END_OF_INPUT):
            self._admit(payload)
        self._queue_pending()
        self.finished = True

    def on_drained(self) -> None:
        """Call this when the run has got to its end, and the queue is empty."""
        if self._resend:
            self._receipts.finish_resend()

    def halt(self) -> None:
        self._queue.halt()

    def stop(self, timeout: float) -> None:
        self._sender.stop(timeout)

    def close(self) -> None:
        self._closing.close()

    def _render(self, flush: FlushMode) -> list[Payload]:
        return [each for portion in render(self._session_stage, flush) for each in portion.get(self.name, ())]

    def _statuses_in_closed_session(self, step: str) -> list[ReceiptStatus]:
        """Return the statuses of a step's two events if its session was sent to its end, and else none.

        Such a step is left out before sessions are made, so new steps reopen its session and count alone.
        The steps of a session that an interruption left open go through again, to make the same end.
        """
        start = self._receipts.get(receipt_key(step, end=False))
        if start is None or not start.session:
            return []
        end, session_end = (self._receipts.get(receipt_key(each, end=True)) for each in (step, start.session))
        if end is None or session_end is None:
            return []
        if ReceiptStatus.WITHDRAWN in (start.status, end.status, session_end.status):
            return []
        return [start.status, end.status]

    def _admit(self, payload: Payload) -> bool:
        """Keep a payload for the queue, unless an earlier run has dealt with it."""
        if payload.ordering is Ordering.OPENS:
            self._session_steps[payload.ordering_key] = payload.step
        session = self._session_steps.get(payload.ordering_key, "")
        if payload.ordering is Ordering.CLOSES:
            self._session_steps.pop(payload.ordering_key, None)
        key = receipt_key_of(payload)
        if earlier := self._receipts.get(key):
            if earlier.status is not ReceiptStatus.WITHDRAWN:
                self.counts.events_refused_before += earlier.status is ReceiptStatus.REFUSED
                return False
            self._queue.mark_maybe_sent(key)
        self._pending_receipts[key] = Receipt(
            ReceiptStatus.SENT, session if payload.ordering is Ordering.WITHIN else ""
        )
        self._pending.append(payload)
        self._pending_bytes += len(payload.body)
        self.counts.events_new += 1
        return True

    def _count_new(self, step: ModelCall | ToolRun) -> None:
        self.counts.steps_new += 1
        if self.default_view and isinstance(step, ModelCall) and step.start_ns < self._in_view_from:
            self.counts.calls_out_of_view += 1
            self._diagnostics.hint(f"{self.name}: {self.default_view.hint}")

    def _queue_pending(self) -> None:
        if self._pending:
            self._receipts.write(self._pending_receipts, {self.name: self._pending})
            self._pending, self._pending_bytes, self._pending_receipts = [], 0, {}
            self._sender.wake()
