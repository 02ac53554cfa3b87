"""The diagnostics stay bounded in size, and log each hint or problem once."""

import logging
import time

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics


def test_many_service_names_make_a_bounded_number_of_series_and_lose_no_counts():
    diagnostics = Diagnostics()
    for number in range(5000):
        diagnostics.count(metrics.SPANS_ACCEPTED, f"service-{number}")
    diagnostics.count(metrics.EVENTS_DEAD, "cylestio")
    assert len(diagnostics.counts()) == 2002
    assert diagnostics.total(metrics.SPANS_ACCEPTED) == 5000
    assert diagnostics.total(metrics.EVENTS_DEAD, "cylestio") == 1


def test_a_hint_is_logged_once(caplog):
    diagnostics = Diagnostics()
    diagnostics.hint("said once")
    diagnostics.hint("said once")
    assert caplog.messages == diagnostics.hints() == ["said once"]


def test_hints_are_bounded_and_stale_ones_are_evicted(monkeypatch):
    diagnostics = Diagnostics()
    for number in range(300):
        diagnostics.hint(f"hint {number}")
    assert diagnostics.hints() == [f"hint {number}" for number in range(200)]

    tomorrow = time.time() + 86400
    monkeypatch.setattr(time, "time", lambda: tomorrow)
    diagnostics.hint("hint 0")
    diagnostics.hint("the queue is full")
    assert diagnostics.hints() == [
        "hint 0",
        *(f"hint {number}" for number in range(2, 200)),
        "the queue is full",
    ]


def test_a_problem_is_logged_when_it_changes_and_its_last_error_is_kept_after_recovery(caplog):
    caplog.set_level(logging.INFO, "spanferry")
    diagnostics = Diagnostics()
    for problem in (None, "unreachable for now", "unreachable for now", None, None):
        diagnostics.set_problem("there", problem)
    assert caplog.messages == ["there: unreachable for now", "there: works again"]
    assert (diagnostics.problems(), diagnostics.last_errors()["there"].text) == ({}, "unreachable for now")


def test_a_fault_is_counted_without_the_text_of_its_error():
    diagnostics = Diagnostics()
    diagnostics.report_fault("mask a span", ValueError("a prompt"))
    assert diagnostics.total(metrics.FAULTS) == 1
    assert diagnostics.hints() == ["Could not mask a span: ValueError. Please report this bug in spanferry."]
