"""The way from the steps of a file to one destination, for those that it does not have yet."""

import time
from collections import Counter
from enum import Enum, auto
from pathlib import Path

from msgspec.structs import replace

from spanferry.delivery.sender import Sender
from spanferry.destinations.registry import make_renderers, spec_of
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.payloads import Client, Ordering, Payload
from spanferry.runners.files.convert import SortedStep, render, render_end
from spanferry.runners.files.receipts import (
    Receipt,
    ReceiptStatus,
    ReceiptStore,
    key_of,
    receipt_key,
    receipts_folder,
)
from spanferry.settings.schema import Settings
from spanferry.translation.sessions.stage import SessionStage

_MAX_PENDING = 512
_MAX_PENDING_BYTES = 2 * 1024 * 1024


class Tally(Enum):
    STEPS_NEW = auto()  # wanted, and not known to have been sent
    STEPS_SENT_BEFORE = auto()
    EVENTS_NEW = auto()
    EVENTS_REFUSED_BEFORE = auto()
    CALLS_OUT_OF_VIEW = auto()


class DestinationRun:
    """It has sessions of its own, since each destination may lack other steps."""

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
        self.tally: Counter[Tally] = Counter()
        self.given_up = False
        self.finished = False  # it has been offered every step
        self.exporter = exporter = settings.exporters[name]
        self._diagnostics = diagnostics
        own = replace(settings, exporters={name: exporter})
        self._session_stage = SessionStage(own, make_renderers(own, diagnostics), diagnostics)
        self._journal = ReceiptStore(
            receipts_folder(state_dir, name, exporter), name, diagnostics, resend=resend
        )
        self._sender = Sender(name, self._journal, client, exporter, diagnostics)
        self._sessions: dict[str, str] = {}  # the `step` of each open lane's marks
        self._pending: list[Payload] = []
        self._pending_bytes = 0
        self._receipts: dict[str, Receipt] = {}
        self._retried = self._journal.waiting
        self.view = view = spec_of(exporter).default_view
        self._in_view_from = time.time_ns() - view.days * 86_400 * 10**9 if view else 0

    @property
    def events(self) -> int:
        """How many this run has to deliver, so far."""
        return self.tally[Tally.EVENTS_NEW] + self._retried

    @property
    def settled(self) -> int:
        verdicts = (metrics.EVENTS_SENT, metrics.EVENTS_IGNORED, metrics.EVENTS_DEAD)
        return sum(self._diagnostics.total(metric, self.name) for metric in verdicts)

    @property
    def waiting(self) -> int:
        return self._journal.waiting

    def start(self) -> None:
        self._sender.start()

    def offer(self, item: SortedStep, *, wanted: bool) -> None:
        step, key = item.step, item.step.key
        if wanted and (fates := self._fates_in_closed_session(key)):
            self.tally[Tally.STEPS_SENT_BEFORE] += 1
            self.tally[Tally.EVENTS_REFUSED_BEFORE] += fates.count(ReceiptStatus.REFUSED)
            wanted = False
        payloads: list[Payload] = []
        render(item, self._session_stage, {self.name: payloads}, wanted=wanted)
        new = [payload for payload in payloads if self._admit(payload)]
        if any(payload.step == key for payload in new):
            self._count_new(step)
        elif any(payload.step == key for payload in payloads):
            self.tally[Tally.STEPS_SENT_BEFORE] += 1
        if len(self._pending) >= _MAX_PENDING or self._pending_bytes >= _MAX_PENDING_BYTES:
            self._queue_pending()

    def finish(self) -> None:
        payloads: list[Payload] = []
        render_end(self._session_stage, {self.name: payloads})
        for payload in payloads:
            self._admit(payload)
        self._queue_pending()
        self.finished = True

    def note_all_settled(self) -> None:
        self._journal.note_all_settled()

    def halt(self) -> None:
        self._journal.halt()

    def stop(self, timeout: float) -> None:
        self._sender.stop(timeout)

    def close(self) -> None:
        self._journal.close()

    def _fates_in_closed_session(self, step: str) -> list[ReceiptStatus]:
        """What became of a step's two events, if its session was sent to its end.

        Such a step is left out before sessions are made, so new steps reopen its session and count alone.
        The steps of a session that an interruption left open go through again, to make the same end.
        """
        start = self._journal.receipt(receipt_key(step, end=False))
        if start is None or not start.session:
            return []
        end, mark = (self._journal.receipt(receipt_key(each, end=True)) for each in (step, start.session))
        if end is None or mark is None or ReceiptStatus.WITHDRAWN in (start.fate, end.fate, mark.fate):
            return []
        return [start.fate, end.fate]

    def _admit(self, payload: Payload) -> bool:
        """Keep a payload for the queue, unless an earlier run has dealt with it."""
        if payload.ordering is Ordering.OPENS:
            self._sessions[payload.ordering_key] = payload.step
        session = self._sessions.get(payload.ordering_key, "")
        if payload.ordering is Ordering.CLOSES:
            self._sessions.pop(payload.ordering_key, None)
        key = key_of(payload)
        if earlier := self._journal.receipt(key):
            if earlier.fate is not ReceiptStatus.WITHDRAWN:
                self.tally[Tally.EVENTS_REFUSED_BEFORE] += earlier.fate is ReceiptStatus.REFUSED
                return False
            self._journal.doubt(key)
        self._receipts[key] = Receipt(
            ReceiptStatus.SENT, session if payload.ordering is Ordering.WITHIN else ""
        )
        self._pending.append(payload)
        self._pending_bytes += len(payload.body)
        self.tally[Tally.EVENTS_NEW] += 1
        return True

    def _count_new(self, step: ModelCall | ToolRun) -> None:
        self.tally[Tally.STEPS_NEW] += 1
        if self.view and isinstance(step, ModelCall) and step.start_ns < self._in_view_from:
            self.tally[Tally.CALLS_OUT_OF_VIEW] += 1
            self._diagnostics.hint(f"{self.name}: {self.view.hint}")

    def _queue_pending(self) -> None:
        if self._pending:
            self._journal.append(self._pending, self._receipts)
            self._pending, self._pending_bytes, self._receipts = [], 0, {}
            self._sender.wake()
