"""Decides what is sent next, and what each reply means. One thread drives it, so it has no locks."""

import math
from collections.abc import Callable, Sequence

from spanferry.delivery.blocked import BlockTest
from spanferry.delivery.health import Health
from spanferry.delivery.pacing import AdaptiveConcurrency, BatchLimits, Throttle, backoff
from spanferry.delivery.poison import PoisonDetector
from spanferry.delivery.queue import Queue
from spanferry.delivery.send_window import MAX_ENTRIES, Entry, SendWindow
from spanferry.delivery.workers import Attempt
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
        send: Callable[[Attempt, int], None],
    ) -> None:
        self.window = SendWindow()
        self.in_flight = 0
        self.latency = 0.0  # of the last request that passed
        self.health = Health(name, diagnostics)
        self._name = name
        self._queue = queue
        self._diagnostics = diagnostics
        self._send = send
        self._retry = settings.retry_on_failure
        self._linger = settings.sending_queue.batch.flush_timeout
        self._throttle = Throttle(settings)
        self._concurrency = AdaptiveConcurrency(
            min(client.max_connections, settings.sending_queue.num_consumers)
        )
        self._limits = BatchLimits(settings, client.max_batch)
        self._poison = PoisonDetector(self._retry)
        self._requests = 0
        self._may_have_more = True
        self._fresh_since = 0.0
        self._just_failed: Entry | None = None
        self._test: BlockTest | None = None
        self._is_known_to_block = False  # it blocked a payload, and none that it turned away has passed since

    def look_again(self) -> None:
        self._may_have_more = True

    def cut_backoff(self) -> None:
        self._throttle.cut_backoff()
        self.window.release_delayed(math.inf)

    def start_over(self) -> None:
        """Forget the window and read the queue anew. Nothing may be in flight."""
        self._queue.rewind()
        self.window = SendWindow()
        self._poison = PoisonDetector(self._retry)
        self._just_failed = self._test = None
        self._may_have_more = True

    def dispatch(self, now: float, *, hurry: bool) -> float:
        """Start the requests that may start. Return when to call again, if no reply or payload comes."""
        stuck, self._just_failed = self._just_failed, None
        if self._test:
            return math.inf if self.in_flight else self._continue_test(self._test, now)
        if stuck is not None and not self.in_flight and self._poison.needs_witness:
            self._seek_witness(stuck, now)
        while self.in_flight < (1 if self._throttle.setbacks else self._concurrency.limit):
            if now < self._throttle.opens:
                return self._throttle.opens
            # In an outage untried payloads go first, in case those that failed are all at fault.
            if not self._poison.outage:
                self.window.release_delayed(now)
            self._fill(now)
            if not hurry and self._is_gathering(now):
                return self._fresh_since + self._linger
            batch = self._next_batch(now)
            if not batch:
                rested = self.window.next_rested
                if rested is None or rested > now:
                    return rested or math.inf
                self.window.release_delayed(now, only_one=True)
                continue
            self._start(batch, now)
        return math.inf

    def conclude(self, attempts: Sequence[Attempt]) -> None:
        """Act on replies. What passed is settled at once, so that a crash repeats only what is in flight."""
        self.in_flight -= len(attempts)
        passed: list[Entry] = []
        ignored = 0
        for attempt in attempts:
            passed += attempt.found
            for entry in attempt.found:
                self._poison.forget(entry)
            if attempt.reply.retry_after:
                self._throttle.hold(attempt.reply.retry_after, attempt.ended)
            if self._test and self._conclude_test(self._test, attempt):
                continue
            match attempt.reply.verdict:
                case Verdict.ACCEPTED:
                    passed += self._accepted(attempt)
                    ignored += attempt.reply.ignored
                case Verdict.REFUSED | Verdict.TOO_LARGE:
                    self._refused(attempt)
                case Verdict.FAILED | Verdict.UNKNOWN:
                    self._failed(attempt)
                case _:
                    self._turned_away(attempt)
        if passed:
            self._queue.ack([entry.item.item_id for entry in passed])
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
        if now < self._throttle.not_before:
            return
        batch = self._next_batch(now)
        if not batch and self._may_have_more and self.window.can_stretch_past(stuck):
            self._read_on(now)
            batch = self._next_batch(now)
        if batch:
            self.window.put_back(batch)
        elif overtaker := self.window.overtaker(stuck):
            self._poison.note_overtaking()
            self._start([overtaker], now)

    def _continue_test(self, test: BlockTest, now: float) -> float:
        """Send a probe without the pause, or else the suspect after it."""
        if test.is_probing:
            if now < self._throttle.not_before:
                return self._throttle.not_before
            self._read_probes(test.suspect, now)
            if probe := test.pick_probe(self.window, self._poison.strikes_needed()):
                self._start([probe], now)
                return math.inf
            test.is_probing = False
        if now < self._throttle.opens:
            return self._throttle.opens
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

    def _conclude_test(self, test: BlockTest, attempt: Attempt) -> bool:
        """Note a reply to the suspect or a probe, and say whether that deals with it."""
        reply = attempt.reply
        if test.is_probing:
            test.note_probe(attempt.ended, passed=reply.verdict is Verdict.ACCEPTED and bool(attempt.entries))
            if test.probes_passed:  # the suspect must get as good a chance as the probe had
                self._throttle.hold(test.retry_after, attempt.ended)
            if reply.verdict not in _TURNED_AWAY:
                return False
            self._put_back(attempt)
            return True
        if reply.verdict not in _TURNED_AWAY or not reply.answered:
            self._test = None
            return False
        test.suspect.turned_away += 1
        test.note_failure(reply.retry_after)
        strikes = 1 if self._is_known_to_block else self._poison.strikes_needed()
        if test.is_blocked(strikes, attempt.ended, may_be_load=reply.verdict is not Verdict.MISCONFIGURED):
            self._test, self._is_known_to_block = None, True
            self._throttle.note_success(attempt.started)
            self._dead_letter(
                test.suspect, f"was turned away again and again while others passed: {reply.detail}"
            )
            return True
        self._count_retry(attempt)
        self._throttle.back_off(attempt.started, attempt.ended)
        if not test.probes_passed:
            self._report_if_lasting(attempt)
        return True

    def _start(self, batch: list[Entry], now: float) -> None:
        self.in_flight += 1
        self._throttle.note_request(now)
        self._concurrency.note_in_flight(self.in_flight)
        self._requests += 1
        after_pause = self._throttle.setbacks > 0 and self.in_flight == 1
        self._send(Attempt(self._requests - 1, batch, now, after_pause), self.in_flight)

    def _accepted(self, attempt: Attempt) -> list[Entry]:
        entries, refused = attempt.entries, attempt.reply.refused
        if entries:
            self.latency = attempt.ended - attempt.started
            self._poison.note_pass(entries, attempt.number)
            self._limits.note_stored(len(entries), self.latency)
            self._concurrency.note_reply(attempt.started, attempt.ended, size=len(entries), failed=False)
            self._is_known_to_block &= not entries[0].turned_away
        for index, reason in refused.items():
            self._dead_letter(entries[index], reason)
            self.health.note_refused(reason)
        if len(refused) < len(entries):
            self.health.note_accepted()
        self._answered(attempt)
        return [entry for index, entry in enumerate(entries) if index not in refused] if refused else entries

    def _refused(self, attempt: Attempt) -> None:
        if len(attempt.entries) == 1:
            self._dead_letter(attempt.entries[0], attempt.reply.detail)
            self.health.note_refused(attempt.reply.detail)
        else:
            if attempt.reply.verdict is Verdict.TOO_LARGE:
                self._limits.note_too_large(sum(len(entry.payload.body) for entry in attempt.entries))
            self._split(attempt.entries)
            self._put_back(attempt)
        self._answered(attempt)

    def _failed(self, attempt: Attempt) -> None:
        entries, poison = attempt.entries, self._poison
        if not poison.is_suspect(entries):
            self._concurrency.note_reply(attempt.started, attempt.ended, size=len(entries), failed=True)
        if attempt.reply.verdict is Verdict.UNKNOWN:
            self._limits.note_no_answer()
        if len(entries) > 1:
            poison.note_batch_failure(first=entries[0].max_batch == MAX_ENTRIES)
            rest = backoff(self._retry, 0)
        elif poison.is_poison(entries[0], attempt.number, self._requests):
            self._dead_letter(
                entries[0], f"failed again and again while others passed: {attempt.reply.detail}"
            )
            return
        else:
            rest = poison.rest(entries[0])
            self._just_failed = entries[0]
        for entry in entries:
            entry.maybe_sent = True
        self._split(entries)
        self._count_retry(attempt)
        self.window.rest(entries, attempt.ended + rest)
        if poison.outage:
            self._back_off(attempt)
        elif poison.failures_in_row > self._retry.max_failures:
            self.health.note_failing(_cause(attempt))

    def _turned_away(self, attempt: Attempt) -> None:
        if attempt.reply.answered and attempt.after_pause:
            if len(attempt.entries) == 1:
                self._test = BlockTest(attempt.entries[0], attempt.started)
                self._conclude_test(self._test, attempt)
                return
            self._split(attempt.entries)  # until a payload that is blocked stands alone
        self._put_back(attempt)
        self._back_off(attempt)

    def _put_back(self, attempt: Attempt) -> None:
        if len(attempt.entries) == 1:
            attempt.entries[0].turned_away += attempt.reply.answered
        self._count_retry(attempt)
        self.window.put_back(attempt.entries)

    def _answered(self, attempt: Attempt) -> None:
        self._throttle.note_success(attempt.started)
        if not self._throttle.setbacks:
            self.health.note_reachable()

    def _back_off(self, attempt: Attempt) -> None:
        self._throttle.back_off(attempt.started, attempt.ended)
        self._concurrency.note_overload(attempt.started, attempt.ended)
        self._report_if_lasting(attempt)

    def _report_if_lasting(self, attempt: Attempt) -> None:
        if self._throttle.setbacks >= _PATIENCE.get(attempt.reply.verdict, _USUAL_PATIENCE):
            self.health.note_failing(_cause(attempt))

    def _split(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            entry.max_batch = (len(entries) + 1) // 2

    def _count_retry(self, attempt: Attempt) -> None:
        self._diagnostics.count(metrics.EVENTS_RETRIED, self._name, by=len(attempt.entries))
        self._diagnostics.note_error(self._name, _cause(attempt))

    def _dead_letter(self, entry: Entry, reason: str) -> None:
        self._queue.dead_letter(entry.item, reason)
        self.window.remove([entry], accepted=False)
        self._poison.forget(entry)
        self._diagnostics.count(metrics.EVENTS_DEAD, self._name)
        self._diagnostics.note_error(self._name, f"a dead letter: {reason}")


def _cause(attempt: Attempt) -> str:
    return attempt.reply.detail or attempt.reply.verdict.name.lower()
