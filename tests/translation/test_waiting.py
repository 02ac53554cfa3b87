"""How long a call waits for its trace, what it gets from it, and when sessions open and close."""

import pytest

from spanferry.diagnostics.metrics import CALLS_WITHOUT_ROOT, GAPS, SPANS_WAITING
from spanferry.model.telemetry import Batch, LogRecord, SpanKind
from spanferry.translation.correlation import recent_traces
from spanferry.translation.traces import released_traces
from tests.support.clocked import clocked
from tests.support.translating import EPOCH, SECOND, chat, only_call, span, translate
from tests.translation.test_duplicates import stream
from tests.translation.test_tool_runs import asking, carrying

CALL = ["llm.call.start", "llm.call.finish"]
NO_PARENT = "f" * 16
ALL_NAMES = {"session.id": "s", "user.id": "ana", "gen_ai.agent.name": "clerk"}
GENERATED = "01a2a461-2348-75ba-a911-357eba23042a"


def test_context_comes_from_the_span_then_its_ancestors_then_the_trace():
    root = span({"session.id": "root's", "gen_ai.agent.name": "root's"})
    middle = span({"session.id": "middle's"}, parent=root)
    sibling = span({"user.id": "sibling's"}, parent=root)
    call = only_call(chat({"gen_ai.agent.name": "own"}, parent=middle), sibling, middle, root)
    assert (call["agent_id"], call["session_id"], call["user.id"]) == ("own", "middle's", "sibling's")


def test_a_trace_with_two_users_lends_neither_to_a_call_below_none_of_them():
    root = span()
    users = [span({"session.id": f"of {name}", "user.id": name}, parent=root) for name in ("ana", "bo")]
    translation = translate(root, *users, chat(parent=root))
    ((call,), total) = translation.calls, translation.diagnostics.total
    assert (call["session_id"], call.get("user.id"), total(GAPS, "ambiguous_context")) == (
        root.trace_id,
        None,
        1,
    )


def test_a_late_span_gets_no_user_from_an_earlier_part_of_its_trace_that_was_another_sessions():
    with clocked() as live:
        for names in ({"session.id": "a", "user.id": "ana"}, {"session.id": "b"}):
            live.submit(chat(names, parent=NO_PARENT, remote_parent=True))
            live.wait(31)
        assert [call["attributes"].get("user.id") for call in live.calls] == ["ana", None]


@pytest.mark.parametrize(("conversation", "session"), [(GENERATED, "root's"), ("the application's", None)])
def test_only_a_conversation_id_that_a_framework_generated_loses_to_the_roots_session(conversation, session):
    root = span({"session.id": "root's"})
    call = chat({"gen_ai.conversation.id": conversation}, parent=root, scope="pydantic-ai")
    assert only_call(root, call)["session_id"] == (session or conversation)
    assert only_call(call)["session_id"] == conversation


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


@pytest.mark.parametrize(
    ("call", "settings", "busy", "released_at"),
    [
        pytest.param({}, {}, False, 600, id="its parent is unfinished"),
        pytest.param({"attributes": ALL_NAMES}, {}, False, 30, id="it lacks nothing"),
        pytest.param({"remote_parent": True}, {}, False, 30, id="its parent is remote"),
        pytest.param({"kind": SpanKind.SERVER}, {}, False, 30, id="it serves a request"),
        pytest.param({"remote_parent": True}, {}, True, 600, id="its trace goes on"),
        pytest.param({}, {"idle_wait": "20s"}, False, 20, id="idle_wait is set"),
    ],
)
def test_a_call_is_released_without_its_root_after_silence_or_the_longest_wait(
    call, settings, busy, released_at
):
    with clocked(assembly=settings) as live:
        live.submit(chat(parent=NO_PARENT, **call))
        for _ in range(released_at // 10):
            assert live.calls == []
            live.submit(*[span(parent=NO_PARENT)] * busy)
            live.wait(10)
        assert len(live.calls) == live.diagnostics.total(CALLS_WITHOUT_ROOT) == 1


def test_a_call_that_lacks_nothing_does_not_wait_with_one_that_does():
    root = span({"session.id": "late"}, end=90_000)
    with clocked() as live:
        live.submit(chat(ALL_NAMES, parent=root), chat(parent=root, start=200))
        live.wait(31)
        assert [call["session_id"] for call in live.calls] == ["s"]
        live.submit(root)
        live.wait(7)
        assert [call["session_id"] for call in live.calls] == ["s", "late"]


@pytest.mark.parametrize("root_is_released", [False, True])
def test_a_task_that_outlives_its_root_waits_for_its_own_span(root_is_released):
    root = span({"user.id": "ana"}, end=50)
    task = span({"session.id": "background"}, parent=root, end=90_000)
    with clocked() as live:
        live.submit(root)
        live.wait(10 if root_is_released else 1)
        live.submit(chat(parent=task, start=1000))
        live.wait(80)
        live.submit(task)
        live.wait(7)
        assert [call["session_id"] for call in live.calls] == ["background"]


def test_a_parent_that_the_root_outlasted_is_not_waited_for():
    with clocked() as live:
        live.submit(span(end=500), chat(parent=NO_PARENT))
        live.wait(7)
        assert len(live.calls) == 1


def question_about(call):
    where = {"trace_id": call.trace_id, "span_id": call.span_id, "time_ns": call.start_ns}
    return Batch([], [LogRecord(**where, event_name="gen_ai.user.message", body={"content": "Logged?"})])


@pytest.mark.parametrize(("takes", "messages", "gaps"), [(590, 1, 0), (610, 0, 1)])
def test_a_logged_message_waits_for_its_span_and_is_counted_if_that_takes_too_long(takes, messages, gaps):
    call = chat(question=None, end=takes * 1000)
    with clocked() as live:
        live.pipeline.submit(question_about(call)).result()
        live.wait(takes)
        live.submit(call)
        live.wait(7)
        assert len(live.stored[1]["attributes"]["llm.request.data"].get("messages", ())) == messages
        assert live.diagnostics.total(GAPS, "no_span_for_records") == gaps


def test_calls_from_log_records_under_one_open_span_each_come_once():
    def details(turn):
        facts = chat({"gen_ai.response.id": f"r{turn}"}).attributes
        where = {"trace_id": f"{1:032x}", "span_id": NO_PARENT, "time_ns": EPOCH + turn * 60 * SECOND}
        return LogRecord(**where, event_name="gen_ai.client.inference.operation.details", attributes=facts)

    with clocked() as live:
        for turn in (1, 2, 1, 2, 3):
            live.pipeline.submit(Batch([], [details(turn)])).result()
            live.wait(31)
        assert [call["attributes"]["llm.response.id"] for call in live.calls] == ["r1", "r2", "r3"]


@pytest.mark.parametrize(("takes", "tokens", "gaps"), [(590, 7, 0), (610, None, 1)])
def test_a_stream_waits_for_its_end_and_is_counted_if_that_takes_too_long(takes, tokens, gaps):
    request, end = stream("ana", start=0, answer="At last.")
    with clocked() as live:
        live.submit(request)
        live.wait(takes)
        live.submit(end)
        live.wait(7)
        assert [call["attributes"].get("llm.usage.output_tokens") for call in live.calls] == [tokens]
        assert live.diagnostics.total(GAPS, "no_stream_end") == gaps


def test_a_stream_waits_through_a_restart(folder):
    request, end = stream("ana", start=0, answer="At last.")
    with clocked(folder) as before:
        before.submit(request)
        before.wait(60)
    with clocked(folder) as after:
        after.submit(end)
        after.wait(7)
    assert (before.calls, [call["attributes"]["llm.usage.output_tokens"] for call in after.calls]) == (
        [],
        [7],
    )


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


def test_a_late_child_of_a_trace_whose_span_ids_are_forgotten_does_not_wait_for_its_parent(monkeypatch):
    monkeypatch.setattr(released_traces, "_MAX_TRACES_WITH_IDS", 1)
    root = span({"session.id": "s"})
    with clocked(assembly={"max_remembered_spans": 4}) as live:
        for spans in (
            [chat(trace=9)],
            [root],
            [chat(trace=n) for n in (2, 3, 4)],
            [chat(parent=root, start=9000)],
        ):
            live.submit(*spans)
            live.wait(7)
        assert live.calls[-1]["session_id"] == "s"
