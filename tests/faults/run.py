"""Sends calls through a real `serve` to all three destinations, while one thing after another goes wrong.

The seed decides the traffic and the sequence of the faults. Where each one strikes is up to the scheduler.
"""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from random import Random

from tests.delivery.rig import name_of
from tests.faults.application import Application
from tests.faults.audit import audit_events, audit_samples
from tests.faults.destinations import UnreliableBolt, UnreliableCloud, UnreliableLocal
from tests.storage.inspection import stored_dead_letters
from tests.storage.service import Service
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault

CONNECTIONS = 16
REQUEST_FAULTS = {
    **{str(status): Fault(status) for status in (401, 403, 404, 405, 408, 500, 502, 503, 504)},
    "302": Fault(302, headers={"Location": "/elsewhere"}),
    "429": Fault(429, retry_after=0.1),
    "500 after storing": Fault(500, store=True),
    "request dropped": Fault(drop="before"),
    "answer dropped": Fault(drop="after"),
}
_REQUEST_TIMEOUT = 3
_CALLS_IN_CYCLE = 10_000  # a cycle has every kind of fault
_LONGEST_BURST = 3
_WAIT_TIMEOUT = 600


@dataclass
class FaultRunResult:
    """The result of a fault run."""

    audits: dict  # by destination, as are the next two
    dead_letters: dict
    refused: dict  # how many events it refused for good
    faults: Counter


def run_faults(folder, calls, seed, on_progress=lambda done: None):
    with ExitStack() as stack:
        destinations = [
            stack.enter_context(kind()) for kind in (UnreliableCloud, UnreliableLocal, UnreliableBolt)
        ]
        exporter = {"timeout": _REQUEST_TIMEOUT, "sending_queue": {"num_consumers": CONNECTIONS}}
        service = stack.enter_context(
            Service(folder, *destinations, exporter=exporter, sessions={"idle_timeout": 1})
        )
        application = stack.enter_context(closing(Application(service, Random(seed))))
        run = _Run(service, application, destinations, Random(seed))
        run.inject_faults(calls, on_progress)
        return run.finish()


def wait_until_drained(service):
    """Wait until every session has ended and every queue is empty."""
    gauges = ("spans_waiting", "sessions_open", "queue_size")

    def is_idle():
        return not any(map(service.metric, gauges))

    # Twice, since an event that is on its way from one metric to the next shows in neither.
    wait_until(lambda: is_idle() and not time.sleep(0.5) and is_idle(), _WAIT_TIMEOUT, 0.2)


class _Run:
    def __init__(self, service, application, destinations, random):
        self._service = service
        self._application = application
        self._destinations = self._cloud, self._local, self._bolt = destinations
        self._random = random
        self._faults = Counter()

    def inject_faults(self, calls, on_progress):
        cycle = [self._kill] * 3 + [self._terminate] * 2
        cycle += [self._fill_disk, self._expire_tokens, self._close_ports, self._go_silent]
        cycle += [partial(self._burst, name, fault) for name, fault in REQUEST_FAULTS.items()]
        cycles = max(calls // _CALLS_IN_CYCLE, 1)
        rounds = [each for _ in range(cycles) for each in self._random.sample(cycle, len(cycle))]
        with ThreadPoolExecutor(1) as pool:
            for number, inject in enumerate(rounds, 1):
                count = calls * number // len(rounds) - len(self._application.calls)
                inject(partial(pool.submit, self._application.make_calls, count)).result()
                # Intake is far quicker than delivery, which would otherwise meet the last faults alone.
                self._wait_for_backlog(max(6 * count, 300))
                on_progress(len(self._application.calls))
        self._application.finish()

    def finish(self):
        wait_until_drained(self._service)
        names = list(map(name_of, self._destinations))
        dead = {name: len(stored_dead_letters(self._service.folder, name)) for name in names}
        before = [destination.count for destination in self._destinations]
        for destination in self._destinations:
            destination.accepts_all = True
            destination.next_faults.clear()
        assert self._service.queue("retry").returncode == 0
        wait_until(lambda: not self._service.queue("status", "--json").stdout, _WAIT_TIMEOUT, 0.5)
        calls = self._application.calls
        audits = [
            audit_events(self._cloud.stored, calls, resent=self._cloud.count - before[0]),
            audit_events(self._local.stored, calls, resent=self._local.count - before[1]),
            audit_samples(self._bolt.stored, calls),
        ]
        refused = {name_of(each): len(each.refused) for each in self._destinations}
        faults = sum((each.faults_met for each in self._destinations), self._faults)
        return FaultRunResult(dict(zip(names, audits, strict=True)), dead, refused, faults)

    def _wait_for_backlog(self, most):
        wait_until(lambda: self._service.metric("queue_size") <= most, _WAIT_TIMEOUT, 0.1)

    # Each of these calls `send` to start the round's traffic, and returns its future.

    def _kill(self, send):
        sending = send()
        time.sleep(self._random.uniform(0, 0.3))
        self._service.restart()
        self._faults["kill -9"] += 1
        sending.result()
        self._application.repeat_last_request()
        return sending

    def _terminate(self, send):
        sending = send()
        time.sleep(self._random.uniform(0, 0.3))
        assert self._service.serve.stop() == 0
        self._service.restart()
        self._faults["SIGTERM"] += 1
        return sending

    def _fill_disk(self, send):
        refusals = self._application.refusals
        with self._service.unable_to_write():
            sending = send()
            wait_until(lambda: self._application.refusals > refusals + 5)
        self._faults["full disk"] += 1
        return sending

    def _expire_tokens(self, send):
        self._cloud.expire_tokens()
        self._cloud.auth.script(Fault(self._random.choice([429, 500, 503])))
        self._faults["expired token"] += 1
        return send()

    def _close_ports(self, send):
        for destination in self._destinations:
            destination.stop()
        sending = send()
        time.sleep(0.5)
        for destination in self._destinations:
            destination.start()
        self._faults["closed port"] += 1
        return sending

    def _go_silent(self, send):
        for destination in self._destinations:
            destination.next_faults.append(("silence", Fault(delay=_REQUEST_TIMEOUT + 1, drop="before")))
        return send()

    def _burst(self, name, fault, send):
        for destination in self._destinations:
            destination.next_faults.extend([(name, fault)] * self._random.randint(1, _LONGEST_BURST))
        return send()
