"""Decides what is sent next, and what each reply means. One thread drives it, so it has no locks."""

import math
from collections.abc import Callable, Sequence

from spanferry.delivery.blocked import BlockTest
from spanferry.delivery.health import Health
from spanferry.delivery.pacing import BatchLimits, Concurrency, Gate, backoff
from spanferry.delivery.poison import Blame
from spanferry.delivery.queue import Queue
from spanferry.delivery.send_window import MAX_ENTRIES, Entry, Window
from spanferry.delivery.workers import Trip
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client, Verdict
from spanferry.settings.sending import Sending

# Setbacks in a row before the destination is reported as unhealthy.
_PATIENCE = {Verdict.MISCONFIGURED: 0, Verdict.THROTTLED: 5}
_USUAL_PATIENCE = 2
_PROBE_CANDIDATES = 2000
_TURNED_AWAY = (Verdict.MISCONFIGURED, Verdict.THROTTLED, Verdict.UNREACHABLE)


class Dispatcher:
    def __init__(
        self,
        name: str,
        queue: Queue,
        client: Client,
        settings: Sending,
        diagnostics: Diagnostics,
        send: Callable[[Trip, int], None],
    ) -> None:
        self.window = Window()
        self.in_flight = 0
        self.latency = 0.0  # of the last request that passed
        self.health = Health(name, diagnostics)
        self._name = name
        self._queue = queue
        self._diagnostics = diagnostics
        self._send = send
        self._retry = settings.retry_on_failure
        self._linger = settings.sending_queue.batch.flush_timeout
        self._gate = Gate(settings)
        self._concurrency = Concurrency(min(client.max_connections, settings.sending_queue.num_consumers))
        self._limits = BatchLimits(settings, client.max_batch)
        self._blame = Blame(self._retry)
        self._requests = 0
        self._may_have_more = True
        self._fresh_since = 0.0
        self._just_failed: Entry | None = None
        self._test: BlockTest | None = None
        self._is_known_to_block = False  # it blocked a payload, and none that it turned away has passed since

    def look_again(self) -> None:
        self._may_have_more = True

    def cut_backoff(self) -> None:
        self._gate.cut_backoff()
        self.window.rouse(math.inf)

    def start_over(self) -> None:
        """Forget the window and read the queue anew. Nothing may be in flight."""
        self._queue.rewind()
        self.window = Window()
        self._blame = Blame(self._retry)
        self._just_failed = self._test = None
        self._may_have_more = True

    def dispatch(self, now: float, *, hurry: bool) -> float:
        """Start the requests that may start. Return when to call again, if no reply or payload comes."""
        stuck, self._just_failed = self._just_failed, None
        if self._test:
            return math.inf if self.in_flight else self._continue_test(self._test, now)
        if stuck is not None and not self.in_flight and self._blame.needs_witness:
            self._seek_witness(stuck, now)
        while self.in_flight < (1 if self._gate.setbacks else self._concurrency.limit):
            if now < self._gate.opens:
                return self._gate.opens
            # In an outage untried payloads go first, in case those that failed are all at fault.
            if not self._blame.outage:
                self.window.rouse(now)
            self._fill(now)
            if not hurry and self._is_gathering(now):
                return self._fresh_since + self._linger
            batch = self._next_batch(now)
            if not batch:
                rested = self.window.next_rested
                if rested is None or rested > now:
                    return rested or math.inf
                self.window.rouse(now, only_one=True)
                continue
            self._start(batch, now)
        return math.inf

    def conclude(self, trips: Sequence[Trip]) -> None:
        """Act on replies. What passed is settled at once, so that a crash repeats only what is in flight."""
        self.in_flight -= len(trips)
        passed: list[Entry] = []
        ignored = 0
        for trip in trips:
            passed += trip.found
            for entry in trip.found:
                self._blame.forget(entry)
            if trip.reply.retry_after:
                self._gate.hold(trip.reply.retry_after, trip.ended)
            if self._test and self._conclude_test(self._test, trip):
                continue
            match trip.reply.verdict:
                case Verdict.ACCEPTED:
                    passed += self._accepted(trip)
                    ignored += trip.reply.ignored
                case Verdict.REFUSED | Verdict.TOO_LARGE:
                    self._refused(trip)
                case Verdict.FAILED | Verdict.UNKNOWN:
                    self._failed(trip)
                case _:
                    self._turned_away(trip)
        if passed:
            self._queue.settle([entry.item.ticket for entry in passed])
            self.window.remove(passed, accepted=True)
            self._diagnostics.count(metrics.EVENTS_SENT, self._name, by=len(passed) - ignored)
        if ignored:
            self._diagnostics.count(metrics.EVENTS_IGNORED, self._name, by=ignored)

    def _fill(self, now: float) -> None:
        """Read no further ahead than the next batch needs, so that a backlog stays in the queue."""
        window = self.window
        while self._may_have_more and window.fresh < self._limits.count and window.has_room:
            self._read_on(now)

    def _read_on(self, now: float) -> None:
        if not self.window.fresh:
            self._fresh_since = now
        items = self._queue.take()
        self._may_have_more = bool(items)
        self.window.add(items)

    def _is_gathering(self, now: float) -> bool:
        window = self.window
        return (
            0 < window.fresh < self._limits.count
            and now < self._fresh_since + self._linger
            and window.bytes < self._limits.bytes
            and not window.has_overdue
        )

    def _next_batch(self, now: float) -> list[Entry]:
        while True:
            batch = self.window.next_batch(self._limits.count, self._limits.bytes)
            if batch or not (self._may_have_more and self.window.has_room):
                return batch
            self._fill(now)

    def _seek_witness(self, stuck: Entry, now: float) -> None:
        """If all else waits for a failing payload, only going past it can show whose fault that is.

        This comes right after a failure, so an outage is most unlikely to have ended in between.
        """
        if now < self._gate.not_before:
            return
        batch = self._next_batch(now)
        if not batch and self._may_have_more and self.window.can_stretch_past(stuck):
            self._read_on(now)
            batch = self._next_batch(now)
        if batch:
            self.window.put_back(batch)
        elif overtaker := self.window.overtaker(stuck):
            self._blame.note_overtaking()
            self._start([overtaker], now)

    def _continue_test(self, test: BlockTest, now: float) -> float:
        """Send a probe without the pause, or else the suspect after it."""
        if test.is_probing:
            if now < self._gate.not_before:
                return self._gate.not_before
            self._read_probes(test.suspect, now)
            if probe := test.pick_probe(self.window, self._blame.strikes_needed()):
                self._start([probe], now)
                return math.inf
            test.is_probing = False
        if now < self._gate.opens:
            return self._gate.opens
        self._start([test.suspect], now)
        return math.inf

    def _read_probes(self, suspect: Entry, now: float) -> None:
        """Read ahead to payloads that are unlike the suspect, and further once all of those have failed."""
        window = self.window
        while self._may_have_more and window.has_room and len(window) < _PROBE_CANDIDATES:
            self._read_on(now)
        probe = window.least_suspect()
        if (probe is None or probe.turned_away) and self._may_have_more and window.can_stretch_past(suspect):
            self._read_on(now)

    def _conclude_test(self, test: BlockTest, trip: Trip) -> bool:
        """Note a reply to the suspect or a probe, and say whether that deals with it."""
        reply = trip.reply
        if test.is_probing:
            test.note_probe(trip.ended, passed=reply.verdict is Verdict.ACCEPTED and bool(trip.entries))
            if test.probes_passed:  # the suspect must get as good a chance as the probe had
                self._gate.hold(test.retry_after, trip.ended)
            if reply.verdict not in _TURNED_AWAY:
                return False
            self._put_back(trip)
            return True
        if reply.verdict not in _TURNED_AWAY or not reply.answered:
            self._test = None
            return False
        test.suspect.turned_away += 1
        test.note_failure(reply.retry_after)
        strikes = 1 if self._is_known_to_block else self._blame.strikes_needed()
        if test.is_blocked(strikes, trip.ended, may_be_load=reply.verdict is not Verdict.MISCONFIGURED):
            self._test, self._is_known_to_block = None, True
            self._gate.note_success(trip.started)
            self._bury(test.suspect, f"was turned away again and again while others passed: {reply.detail}")
            return True
        self._count_retry(trip)
        self._gate.back_off(trip.started, trip.ended)
        if not test.probes_passed:
            self._report_if_lasting(trip)
        return True

    def _start(self, batch: list[Entry], now: float) -> None:
        self.in_flight += 1
        self._gate.note_request(now)
        self._concurrency.note_in_flight(self.in_flight)
        self._requests += 1
        after_pause = self._gate.setbacks > 0 and self.in_flight == 1
        self._send(Trip(self._requests - 1, batch, now, after_pause), self.in_flight)

    def _accepted(self, trip: Trip) -> list[Entry]:
        entries, refused = trip.entries, trip.reply.refused
        if entries:
            self.latency = trip.ended - trip.started
            self._blame.note_pass(entries, trip.number)
            self._limits.note_stored(len(entries), self.latency)
            self._concurrency.note_reply(trip.started, trip.ended, size=len(entries), failed=False)
            self._is_known_to_block &= not entries[0].turned_away
        for index, reason in refused.items():
            self._bury(entries[index], reason)
            self.health.note_refused(reason)
        if len(refused) < len(entries):
            self.health.note_accepted()
        self._answered(trip)
        return [entry for index, entry in enumerate(entries) if index not in refused] if refused else entries

    def _refused(self, trip: Trip) -> None:
        if len(trip.entries) == 1:
            self._bury(trip.entries[0], trip.reply.detail)
            self.health.note_refused(trip.reply.detail)
        else:
            if trip.reply.verdict is Verdict.TOO_LARGE:
                self._limits.note_too_large(sum(len(entry.payload.body) for entry in trip.entries))
            self._split(trip.entries)
            self._put_back(trip)
        self._answered(trip)

    def _failed(self, trip: Trip) -> None:
        entries, blame = trip.entries, self._blame
        if not blame.is_suspect(entries):
            self._concurrency.note_reply(trip.started, trip.ended, size=len(entries), failed=True)
        if trip.reply.verdict is Verdict.UNKNOWN:
            self._limits.note_no_answer()
        if len(entries) > 1:
            blame.note_batch_failure(first=entries[0].max_batch == MAX_ENTRIES)
            rest = backoff(self._retry, 0)
        elif blame.condemns(entries[0], trip.number, self._requests):
            self._bury(entries[0], f"failed again and again while others passed: {trip.reply.detail}")
            return
        else:
            rest = blame.rest(entries[0])
            self._just_failed = entries[0]
        for entry in entries:
            entry.doubtful = True
        self._split(entries)
        self._count_retry(trip)
        self.window.rest(entries, trip.ended + rest)
        if blame.outage:
            self._back_off(trip)
        elif blame.failures_in_row > self._retry.max_failures:
            self.health.note_failing(_cause(trip))

    def _turned_away(self, trip: Trip) -> None:
        if trip.reply.answered and trip.after_pause:
            if len(trip.entries) == 1:
                self._test = BlockTest(trip.entries[0], trip.started)
                self._conclude_test(self._test, trip)
                return
            self._split(trip.entries)  # until a payload that is blocked stands alone
        self._put_back(trip)
        self._back_off(trip)

    def _put_back(self, trip: Trip) -> None:
        if len(trip.entries) == 1:
            trip.entries[0].turned_away += trip.reply.answered
        self._count_retry(trip)
        self.window.put_back(trip.entries)

    def _answered(self, trip: Trip) -> None:
        self._gate.note_success(trip.started)
        if not self._gate.setbacks:
            self.health.note_reachable()

    def _back_off(self, trip: Trip) -> None:
        self._gate.back_off(trip.started, trip.ended)
        self._concurrency.note_overload(trip.started, trip.ended)
        self._report_if_lasting(trip)

    def _report_if_lasting(self, trip: Trip) -> None:
        if self._gate.setbacks >= _PATIENCE.get(trip.reply.verdict, _USUAL_PATIENCE):
            self.health.note_failing(_cause(trip))

    def _split(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            entry.max_batch = (len(entries) + 1) // 2

    def _count_retry(self, trip: Trip) -> None:
        self._diagnostics.count(metrics.EVENTS_RETRIED, self._name, by=len(trip.entries))
        self._diagnostics.note_error(self._name, _cause(trip))

    def _bury(self, entry: Entry, reason: str) -> None:
        self._queue.bury(entry.item, reason)
        self.window.remove([entry], accepted=False)
        self._blame.forget(entry)
        self._diagnostics.count(metrics.EVENTS_DEAD, self._name)
        self._diagnostics.note_error(self._name, f"a dead letter: {reason}")


def _cause(trip: Trip) -> str:
    return trip.reply.detail or trip.reply.verdict.name.lower()
