"""Traces that wait for each other: duplicates that arrive apart, restarts, limits and bugs."""

import time

import pytest

from spanferry.diagnostics.metrics import FAULTS, SPANS_ACCEPTED, SPANS_SKIPPED, SPANS_WAITING
from spanferry.model.telemetry import Batch, LogRecord
from spanferry.translation.correlation.group_builder import GroupBuilder
from spanferry.translation.correlation.held_traces import HeldTraces
from spanferry.translation.interface import FlushMode
from spanferry.translation.traces import trace_builder
from tests.support.clocked import clocked
from tests.support.translating import chat, only_call, span, translate
from tests.translation.test_tool_runs import tool

NO_PARENT = "f" * 16


def duplicates(trace=1, parent=NO_PARENT, **more):
    """One call as a client's span, whose trace is whole, and as a framework's, which names the session."""
    inner = chat(trace=trace, start=trace * 1000 + 5, end=trace * 1000 + 95, **more)
    where = {"trace": trace + 1000, "parent": parent, "remote_parent": True, "start": trace * 1000}
    return inner, chat({"session.id": "s"}, scope="framework", **where, **more)


def waiting(live):
    return live.diagnostics.gauges()[SPANS_WAITING, ()]


def sessions(live):
    return [call["session_id"] for call in live.calls]


def test_a_trace_waits_for_the_one_that_has_its_duplicate():
    inner, outer = duplicates()
    with clocked() as live:
        live.submit(inner, outer)
        live.wait(20)
        assert (live.calls, waiting(live)) == ([], 2)
        live.wait(11)
        assert [(call["span_id"], call["session_id"]) for call in live.calls] == [(inner.span_id, "s")]
        assert waiting(live) == 0


def test_at_the_longest_wait_a_trace_takes_its_duplicates_trace_along():
    inner, outer = duplicates()
    with clocked(assembly={"max_wait": "10s"}) as live:
        live.submit(inner)
        live.wait(5)
        live.submit(outer)
        live.wait(4)
        assert live.calls == []
        live.wait(1)
        assert sessions(live) == ["s"]


def test_in_a_file_a_duplicate_is_merged_however_long_its_trace_lasts():
    root = span({"session.id": "long"}, trace=2, end=3_600_000)
    outer, inner = chat(scope="framework", parent=root), chat(start=5, end=95)
    others = [span(trace=10 + minute, start=minute * 60_000) for minute in range(1, 70)]
    call = only_call(root, outer, inner, *others)
    assert (call["span_id"], call["session_id"]) == (inner.span_id, "long")


def test_a_root_that_comes_while_its_trace_is_held_names_the_session():
    root = span({"session.id": "late"}, start=-10)
    inner = chat(parent=root, start=5, end=95, remote_parent=True)
    with clocked() as live:
        live.submit(inner)
        live.wait(20)
        live.submit(chat(scope="framework", trace=2, parent=NO_PARENT, remote_parent=True))
        live.wait(11)
        live.submit(inner, root)
        live.wait(20)
        assert sessions(live) == ["late"]
    assert [live.diagnostics.total(SPANS_SKIPPED, why) for why in ("repeat", "merged")] == [1, 1]


@pytest.mark.parametrize(("rooted", "sent"), [(True, (["s"], [])), (False, ([], ["s"]))])
def test_a_stop_sends_a_held_trace_that_has_its_root_and_keeps_one_that_has_not(folder, rooted, sent):
    inner, outer = duplicates()
    inner.parent_id, inner.remote_parent = None if rooted else NO_PARENT, True
    with clocked(folder) as before:
        before.submit(inner)
        before.wait(5)
        before.submit(outer)
        before.wait(26)
    with clocked(folder) as after:
        after.wait(31)
    assert (sessions(before), sessions(after)) == sent


def hold(live, *spans):
    """Leave these spans' trace held, until 20 s from now, for a duplicate of a plain `chat()`."""
    live.submit(*spans)
    live.wait(20)
    live.submit(chat(scope="framework", trace=2, parent=NO_PARENT, remote_parent=True))
    live.wait(10)


def test_a_held_trace_waits_for_its_own_spans_that_came_since():
    root = span({"session.id": "late"}, start=-10)
    with clocked() as live:
        hold(live, chat(parent=root, start=5, end=95, remote_parent=True))
        live.wait(18)
        live.submit(root)
        live.wait(3)
        assert live.calls == []
        live.wait(4)
        assert sessions(live) == ["late"]


def test_a_model_span_that_comes_while_its_descendant_is_held_is_the_same_call():
    outer = chat(start=-10, end=110)
    middle = span(parent=outer)
    with clocked() as live:
        hold(live, inner := chat(parent=middle, start=5, end=95, remote_parent=True))
        live.submit(middle, outer)
        live.wait(21)
        assert [call["span_id"] for call in live.calls] == [inner.span_id]


def test_a_log_record_that_comes_while_its_span_is_held_is_merged():
    call = chat(parent=NO_PARENT, remote_parent=True, start=5, end=95)
    details = LogRecord(
        trace_id=call.trace_id,
        span_id=call.span_id,
        time_ns=call.end_ns,
        event_name="gen_ai.client.inference.operation.details",
        attributes={**call.attributes, "gen_ai.request.temperature": 0.5},
    )
    with clocked() as live:
        hold(live, call)
        live.pipeline.submit(Batch([], [details])).result()
        live.wait(31)
        assert live.stored[1]["attributes"]["llm.request.data"]["temperature"] == 0.5
        assert len(live.calls) == 1


def test_a_flush_sends_what_is_held():
    with clocked() as live:
        live.submit(*duplicates())
        live.wait(10)
        assert live.pipeline.flush(time.monotonic() + 60, FlushMode.ALL)
        assert (sessions(live), waiting(live)) == (["s"], 0)


def test_held_traces_count_against_the_limit_and_still_meet_their_duplicates():
    pairs = [duplicates(trace) for trace in range(1, 21)]
    with clocked(assembly={"max_waiting_spans": 20}) as live:
        live.submit(*(inner for inner, _ in pairs), *(outer for _, outer in pairs))
        live.wait(0)
        assert (len(live.calls), waiting(live)) == (10, 20)
    assert sessions(live) == ["s"] * 20


@pytest.mark.parametrize("step", [chat, tool])
def test_a_repeat_is_dropped_though_its_trace_is_forgotten_while_it_waits(step):
    first = step()
    with clocked(assembly={"remember_for": "3s"}) as live:
        live.submit(first)
        live.wait(7)
        live.submit(first)
        live.wait(4)
        live.wait(3)
    assert (len(live.names), live.diagnostics.total(SPANS_SKIPPED, "repeat")) == (4, 1)


@pytest.mark.parametrize(
    ("owner", "name"), [(trace_builder, "SpanTree"), (HeldTraces, "_nest"), (GroupBuilder, "_add_trace")]
)
def test_a_bug_costs_only_the_trace_that_sets_it_off(owner, name, monkeypatch):
    victim, working = chat(trace=1), getattr(owner, name)

    def buggy(*arguments):
        if victim.span_id in getattr(arguments[-1], "spans", arguments[-1]):
            raise ZeroDivisionError
        return working(*arguments)

    monkeypatch.setattr(owner, name, buggy)
    duplicate = chat(trace=2, scope="framework", start=1, end=100, parent=NO_PARENT, remote_parent=True)
    translation = translate(victim, chat(trace=3, start=20_000), span(trace=4, start=10_000))
    total = translation.diagnostics.total
    assert [call["trace_id"] for call in translation.calls] == [f"{3:032x}"]
    assert (total(FAULTS), total(SPANS_SKIPPED, "fault")) == (1, 1)
    assert total(SPANS_ACCEPTED) == total(SPANS_SKIPPED) + 1

    with clocked() as live:
        live.submit(victim)
        live.wait(7)
        live.submit(duplicate)
        live.wait(31)
        assert [call["span_id"] for call in live.calls] == [duplicate.span_id]
