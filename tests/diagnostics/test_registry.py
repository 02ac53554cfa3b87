import logging
import time

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Ledger


def test_endless_service_names_cost_bounded_series_and_no_counts():
    ledger = Ledger()
    for number in range(5000):
        ledger.count(metrics.SPANS_ACCEPTED, f"service-{number}")
    ledger.count(metrics.EVENTS_DEAD, "cylestio")
    assert len(ledger.counts()) == 2002
    assert ledger.total(metrics.SPANS_ACCEPTED) == 5000
    assert ledger.total(metrics.EVENTS_DEAD, "cylestio") == 1


def test_a_hint_is_logged_once(caplog):
    ledger = Ledger()
    ledger.hint("said once")
    ledger.hint("said once")
    assert caplog.messages == ledger.hints() == ["said once"]


def test_hints_are_bounded_and_stale_ones_give_way(monkeypatch):
    ledger = Ledger()
    for number in range(300):
        ledger.hint(f"hint {number}")
    assert ledger.hints() == [f"hint {number}" for number in range(200)]

    tomorrow = time.time() + 86400
    monkeypatch.setattr(time, "time", lambda: tomorrow)
    ledger.hint("hint 0")
    ledger.hint("the queue is full")
    assert ledger.hints() == ["hint 0", *(f"hint {number}" for number in range(2, 200)), "the queue is full"]


def test_a_problem_is_logged_when_it_changes_and_its_error_outlives_it(caplog):
    caplog.set_level(logging.INFO, "spanferry")
    ledger = Ledger()
    for problem in (None, "unreachable for now", "unreachable for now", None, None):
        ledger.set_problem("there", problem)
    assert caplog.messages == ["there: unreachable for now", "there: works again"]
    assert (ledger.problems(), ledger.last_errors()["there"].text) == ({}, "unreachable for now")


def test_a_fault_is_counted_without_the_text_of_its_error():
    ledger = Ledger()
    ledger.report_fault("mask a span", ValueError("a prompt"))
    assert ledger.total(metrics.FAULTS) == 1
    assert ledger.hints() == ["Could not mask a span: ValueError. Please report this bug in spanferry."]
