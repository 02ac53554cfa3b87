"""How long a call waits for its trace, what it gets from it, and when sessions open and close."""

import pytest

from spanferry.diagnostics.metrics import CALLS_WITHOUT_ROOT, SPANS_WAITING
from spanferry.translation.correlation import recent_traces
from tests.support.clocked import clocked
from tests.support.translating import chat, only_call, span, translate
from tests.translation.test_tool_runs import asking, carrying

CALL = ["llm.call.start", "llm.call.finish"]


def test_context_comes_from_the_span_then_its_ancestors_then_the_trace():
    root = span({"session.id": "root's", "gen_ai.agent.name": "root's"})
    middle = span({"session.id": "middle's"}, parent=root)
    sibling = span({"user.id": "sibling's", "session.id": "sibling's"}, parent=root)
    call = only_call(chat({"gen_ai.agent.name": "own"}, parent=middle), sibling, middle, root)
    assert (call["agent_id"], call["session_id"], call["user.id"]) == ("own", "middle's", "sibling's")


@pytest.mark.parametrize("session", [None, "", "[Scrubbed due to 'session']", "[REDACTED]"])
def test_without_names_the_session_is_the_trace_and_the_agent_the_service(session):
    call = only_call(chat({"session.id": session}))
    assert (call["session_id"], call["agent_id"]) == (call["trace_id"], "shop")


def test_parents_that_form_a_loop_do_no_harm():
    first = span({"session.id": "s"})
    call = chat(parent=first)
    first.parent_id = call.span_id
    assert only_call(first, call)["session_id"] == "s"


def test_a_call_waits_for_its_root_while_its_trace_goes_on():
    root = span({"session.id": "late"})
    with clocked() as live:
        live.submit(chat(parent=root))
        for _ in range(10):
            live.wait(25)
            live.submit(span(parent=root))
        live.submit(root)
        live.wait(5)
        assert live.calls == []
        live.wait(2)
        assert [call["session_id"] for call in live.calls] == ["late"]
    assert live.diagnostics.total(CALLS_WITHOUT_ROOT) == 0


@pytest.mark.parametrize(("busy", "released_at"), [(False, 30), (True, 600)])
def test_a_call_is_released_without_its_root_after_silence_or_the_longest_wait(busy, released_at):
    with clocked() as live:
        live.submit(chat(parent="f" * 16))
        for _ in range(released_at // 10):
            assert live.calls == []
            live.submit(*[span(parent="f" * 16)] * busy)
            live.wait(10)
        assert len(live.calls) == live.diagnostics.total(CALLS_WITHOUT_ROOT) == 1


def test_a_child_that_comes_after_its_trace_was_released_still_gets_its_session():
    root = span({"session.id": "s"})
    with clocked() as live:
        live.submit(root)
        live.wait(60)
        live.submit(chat(parent=root))
        live.wait(7)
        assert [call["session_id"] for call in live.calls] == ["s"]


def test_a_session_that_is_a_trace_ends_with_it():
    with clocked() as live:
        live.submit(chat())
        live.wait(7)
        assert live.names == ["session.start", *CALL, "session.end"]


def test_a_named_session_ends_when_idle_and_a_late_event_reopens_it():
    with clocked() as live:
        for trace in (1, 2):
            live.submit(chat({"session.id": "s"}, trace=trace, start=trace * 1000))
            live.wait(7)
            live.wait(1790)
        assert live.names == ["session.start", *CALL, *CALL]
        live.wait(20)
        live.submit(chat({"session.id": "s"}, trace=3, start=5000))
        live.wait(7)
        assert live.names[5:] == ["session.end", "session.start", *CALL]


@pytest.mark.parametrize(("failing", "status"), [(0, "completed"), (1, "error")])
def test_a_sessions_end_tells_of_its_last_call(failing, status):
    calls = [chat({"session.id": "s"}, trace=n + 1, start=n * 1000, failed=n == failing) for n in (0, 1)]
    end = translate(*calls).payloads[-1]["attributes"]
    assert (end["completion_status"], end["session.events_count"], end["session.duration_ms"]) == (
        status,
        4,
        1100,
    )


def test_waiting_traces_and_open_sessions_are_bounded_and_lose_nothing():
    with clocked(assembly={"max_waiting_spans": 10}, sessions={"max_open": 5}) as live:
        live.submit(*(chat({"session.id": f"s{n}"}, trace=n, parent="f" * 16) for n in range(1, 51)))
        live.wait(0)
        assert live.diagnostics.gauges()[SPANS_WAITING, ()] == 10
        assert [live.names.count(f"session.{mark}") for mark in ("start", "end")] == [40, 35]
    assert len(live.calls) == 50


def test_a_compacted_trace_still_knows_repeats_children_and_requests_for_tools(monkeypatch):
    monkeypatch.setattr(recent_traces, "MAX_WHOLE_SPANS", 2)
    first, parent = asking(), span({"session.id": "s"}, trace=2)
    with clocked() as live:
        for spans in ([first, parent], [chat(trace=n, start=n * 200) for n in range(10, 20)]):
            live.submit(*spans)
            live.wait(7)
        live.stored.clear()
        live.submit(first, chat(parent=parent, start=9000), carrying(trace=3, start=10_000))
        live.wait(7)
        assert [call["session_id"] for call in live.calls] == ["s", f"{3:032x}"]
        assert live.names.count("tool.result") == 1


@pytest.mark.parametrize("limit", [{"max_remembered_spans": 5}, {"remember_for": "5s"}])
@pytest.mark.parametrize("whole", [2, 5000])
def test_recent_traces_are_bounded_in_size_and_time(limit, whole, monkeypatch):
    monkeypatch.setattr(recent_traces, "MAX_WHOLE_SPANS", whole)
    first = chat()
    with clocked(assembly=limit) as live:
        for spans in ([first], [chat(trace=n, start=n * 200) for n in range(10, 20)], [first]):
            live.submit(*spans)
            live.wait(7)
        assert len(live.calls) == 12
