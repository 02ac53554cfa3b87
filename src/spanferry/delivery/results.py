"""The last part of delivery acts on each request's verdict: it acks, retries or dead-letters the payloads.

    ACCEPTED                                Ack, and dead-letter those that the result lists as refused.
    REFUSED, TOO_LARGE                      Split a batch. Dead-letter a single payload.
    FAILED, UNKNOWN                         Split, and retry after a delay, unless the payload is poison.
    THROTTLED, UNREACHABLE, MISCONFIGURED   Back off and retry, unless the payload is blocked.

A request with a verdict of the last row is called declined: the destination did not process it.
"""

from collections.abc import Sequence

from spanferry.delivery.blocked import BlockDetector
from spanferry.delivery.health import Health
from spanferry.delivery.pacing import Pacing, backoff
from spanferry.delivery.poison import PoisonDetector
from spanferry.delivery.queue import PayloadQueue
from spanferry.delivery.send_window import MAX_ENTRIES, SendWindow, WindowEntry
from spanferry.delivery.workers import Attempt
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Verdict
from spanferry.settings.sending import RetrySettings

_DECLINED = (Verdict.MISCONFIGURED, Verdict.THROTTLED, Verdict.UNREACHABLE)
# Backoffs in a row before the destination is reported as unhealthy.
_UNHEALTHY_AFTER = {Verdict.MISCONFIGURED: 0, Verdict.THROTTLED: 5}
_DEFAULT_UNHEALTHY_AFTER = 2


class ResultHandler:
    """A result handler applies verdicts to the queue, the window, the pacing and the destination's health.

    It starts no request. The dispatcher reads its two detectors to learn when a probe is needed.
    """

    def __init__(
        self,
        name: str,
        queue: PayloadQueue,
        window: SendWindow,
        pacing: Pacing,
        retry: RetrySettings,
        diagnostics: Diagnostics,
    ) -> None:
        self.health = Health(name, diagnostics)
        self.latency = 0.0  # of the last request that succeeded
        self.poison_detector = PoisonDetector(retry)
        self.block_detector: BlockDetector | None = None  # while one payload may be blocked
        self._name = name
        self._queue = queue
        self._window = window
        self._throttle = pacing.throttle
        self._concurrency = pacing.concurrency
        self._batch_limits = pacing.batch_limits
        self._retry = retry
        self._diagnostics = diagnostics
        self._is_known_to_block = False  # it blocked a payload, and has since accepted none that it declined

    def handle(self, attempts: Sequence[Attempt], next_request: int) -> None:
        """Act on results. What was delivered is acked at once, so a crash repeats only what is in flight."""
        delivered: list[WindowEntry] = []
        ignored = 0
        for attempt in attempts:
            delivered += attempt.already_stored
            for entry in attempt.already_stored:
                self.poison_detector.forget(entry)
            if attempt.result.retry_after:
                self._throttle.note_retry_after(attempt.result.retry_after, attempt.ended)
            if self.block_detector and self._on_block_evidence(self.block_detector, attempt):
                continue
            match attempt.result.verdict:
                case Verdict.ACCEPTED:
                    delivered += self._on_accepted(attempt)
                    ignored += attempt.result.ignored
                case Verdict.REFUSED | Verdict.TOO_LARGE:
                    self._on_refused(attempt)
                case Verdict.FAILED | Verdict.UNKNOWN:
                    self._on_failed(attempt, next_request)
                case _:
                    self._on_declined(attempt)
        if delivered:
            self._queue.ack([entry.item.item_id for entry in delivered])
            self._window.remove(delivered, accepted=True)
            self._diagnostics.count(metrics.EVENTS_SENT, self._name, by=len(delivered) - ignored)
        if ignored:
            self._diagnostics.count(metrics.EVENTS_IGNORED, self._name, by=ignored)

    def start_over(self, window: SendWindow) -> None:
        """Switch to a new window, and forget what was known about the entries of the old one."""
        self._window = window
        self.poison_detector = PoisonDetector(self._retry)
        self.block_detector = None

    def _on_accepted(self, attempt: Attempt) -> list[WindowEntry]:
        """Return the entries to ack."""
        entries, refused = attempt.entries, attempt.result.refused
        if entries:
            self.latency = attempt.ended - attempt.started
            self.poison_detector.note_success(entries, attempt.number)
            self._batch_limits.note_stored(len(entries), self.latency)
            self._concurrency.note_result(attempt.started, attempt.ended, size=len(entries), failed=False)
            self._is_known_to_block &= not entries[0].times_declined
        for index, reason in refused.items():
            self._dead_letter(entries[index], reason)
            self.health.note_refused(reason)
        if len(refused) < len(entries):
            self.health.note_accepted()
        self._note_reachable(attempt)
        return [entry for index, entry in enumerate(entries) if index not in refused] if refused else entries

    def _on_refused(self, attempt: Attempt) -> None:
        if len(attempt.entries) == 1:
            self._dead_letter(attempt.entries[0], attempt.result.detail)
            self.health.note_refused(attempt.result.detail)
        else:
            if attempt.result.verdict is Verdict.TOO_LARGE:
                self._batch_limits.note_too_large(sum(len(entry.payload.body) for entry in attempt.entries))
            _split(attempt.entries)
            self._put_back(attempt)
        self._note_reachable(attempt)

    def _on_failed(self, attempt: Attempt, next_request: int) -> None:
        entries, poison = attempt.entries, self.poison_detector
        if not poison.has_failed_before(entries):
            self._concurrency.note_result(attempt.started, attempt.ended, size=len(entries), failed=True)
        if attempt.result.verdict is Verdict.UNKNOWN:
            self._batch_limits.note_no_answer()
        if len(entries) > 1:
            poison.note_batch_failure(first=entries[0].max_batch == MAX_ENTRIES)
            delay = backoff(self._retry, 0)
        else:
            (entry,) = entries
            poison.note_failure(entry, attempt.number, next_request)
            if poison.is_poison(entry):
                reason = f"failed again and again while others passed: {attempt.result.detail}"
                self._dead_letter(entry, reason)
                return
            delay = poison.retry_delay(entry)
            poison.just_failed = entry
        for entry in entries:
            entry.maybe_sent = True
        _split(entries)
        self._count_retry(attempt)
        self._window.delay(entries, attempt.ended + delay)
        if poison.is_outage:
            self._back_off(attempt)
        elif poison.out_of_order.failures > self._retry.max_failures:
            self.health.note_failing(_cause(attempt))

    def _on_declined(self, attempt: Attempt) -> None:
        if attempt.result.answered and attempt.after_backoff:
            if len(attempt.entries) == 1:
                self.block_detector = BlockDetector(attempt.entries[0], attempt.started)
                self._on_block_evidence(self.block_detector, attempt)
                return
            _split(attempt.entries)  # until a payload that is blocked is sent alone
        self._put_back(attempt)
        self._back_off(attempt)

    def _on_block_evidence(self, detector: BlockDetector, attempt: Attempt) -> bool:
        """Note the result of a probe, or of the payload that may be blocked.

        Return whether that has dealt with the attempt. If not, its verdict is handled as usual.
        """
        result = attempt.result
        if detector.is_probing:
            succeeded = result.verdict is Verdict.ACCEPTED and bool(attempt.entries)
            detector.note_probe(attempt.ended, succeeded=succeeded)
            if succeeded:  # the payload must get as good a chance as the probe had
                self._throttle.note_retry_after(detector.retry_after, attempt.ended)
            if result.verdict not in _DECLINED:
                return False
            self._put_back(attempt)
            return True
        if result.verdict not in _DECLINED or not result.answered:
            self.block_detector = None
            return False
        detector.note_failure(result.retry_after)
        threshold = 1 if self._is_known_to_block else self.poison_detector.failure_threshold()
        may_be_load = result.verdict is not Verdict.MISCONFIGURED
        if detector.is_blocked(threshold, attempt.ended, may_be_load=may_be_load):
            self.block_detector, self._is_known_to_block = None, True
            self._throttle.note_success(attempt.started)
            reason = f"was turned away again and again while others passed: {result.detail}"
            self._dead_letter(detector.entry, reason)
            return True
        self._count_retry(attempt)
        self._throttle.back_off(attempt.started, attempt.ended)
        if not detector.successful_probes:
            self._report_if_lasting(attempt)
        return True

    def _put_back(self, attempt: Attempt) -> None:
        if len(attempt.entries) == 1:
            attempt.entries[0].times_declined += attempt.result.answered
        self._count_retry(attempt)
        self._window.put_back(attempt.entries)

    def _dead_letter(self, entry: WindowEntry, reason: str) -> None:
        self._queue.dead_letter(entry.item, reason)
        self._window.remove([entry], accepted=False)
        self.poison_detector.forget(entry)
        self._diagnostics.count(metrics.EVENTS_DEAD, self._name)
        self._diagnostics.record_error(self._name, f"a dead letter: {reason}")

    def _count_retry(self, attempt: Attempt) -> None:
        self._diagnostics.count(metrics.EVENTS_RETRIED, self._name, by=len(attempt.entries))
        self._diagnostics.record_error(self._name, _cause(attempt))

    def _note_reachable(self, attempt: Attempt) -> None:
        self._throttle.note_success(attempt.started)
        if not self._throttle.backoffs:
            self.health.note_reachable()

    def _back_off(self, attempt: Attempt) -> None:
        self._throttle.back_off(attempt.started, attempt.ended)
        self._concurrency.note_overload(attempt.started, attempt.ended)
        self._report_if_lasting(attempt)

    def _report_if_lasting(self, attempt: Attempt) -> None:
        if self._throttle.backoffs >= _UNHEALTHY_AFTER.get(attempt.result.verdict, _DEFAULT_UNHEALTHY_AFTER):
            self.health.note_failing(_cause(attempt))


def _split(entries: Sequence[WindowEntry]) -> None:
    """Make the entries retry in batches of half the size, to find the one at fault."""
    for entry in entries:
        entry.max_batch = (len(entries) + 1) // 2


def _cause(attempt: Attempt) -> str:
    return attempt.result.detail or attempt.result.verdict.name.lower()
