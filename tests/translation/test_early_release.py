"""Which steps are released while the root of their trace is open, as the exporter reports it."""

import pytest
from msgspec.structs import replace

from spanferry.model.telemetry import OPEN_SPAN, Batch, LogRecord, SpanKind
from tests.support.clocked import clocked
from tests.support.translating import EPOCH, chat, span
from tests.translation.test_tool_runs import asking, carrying, tool

SESSION = {"session.id": "s"}


def snapshot(ended):
    return replace(ended, attributes={**ended.attributes, OPEN_SPAN: True})


@pytest.fixture
def root():
    return span(SESSION, end=100_000)


@pytest.fixture
def live(root):
    with clocked(one_process=True) as live:
        live.submit(snapshot(root))
        yield live


def test_duplicates_that_come_apart_are_released_together(live, root):
    live.submit(inner := chat(parent=root, start=5, end=95))
    live.wait(4)
    live.submit(chat({"gen_ai.request.temperature": 0.5}, parent=root, scope="framework"), snapshot(root))
    live.wait(3)
    assert live.calls == []
    live.wait(4)
    assert [call["span_id"] for call in live.calls] == [inner.span_id]
    assert live.stored[1]["attributes"]["llm.request.data"]["temperature"] == 0.5


def test_two_spans_of_one_tool_run_are_released_together(live, root):
    outer = tool({"gen_ai.tool.call.result": "three"}, parent=root, scope="framework")
    live.submit(tool({"gen_ai.tool.call.result": "three"}, parent=outer))
    live.submit(snapshot(outer), tool({"gen_ai.tool.call.result": "four"}, parent=root, start=5000))
    live.wait(4)
    live.submit(outer)
    live.wait(3)
    assert live.names.count("tool.result") == 1
    live.wait(4)
    assert live.names.count("tool.result") == 2


def test_a_call_waits_for_a_duplicate_in_another_trace_and_later_steps_wait_behind_it(live, root):
    live.submit(
        asking(parent=root, start=5, end=95),
        asking(trace=2, parent="f" * 16, kind=SpanKind.SERVER, scope="framework"),
    )
    live.wait(7)
    live.submit(carrying(parent=root))
    live.wait(7)
    assert live.names == []
    live.wait(17)
    assert [name for name in live.names if name.endswith(("finish", "result"))] == [
        "llm.call.finish",
        "tool.result",
        "llm.call.finish",
    ]


def test_no_call_is_released_while_a_log_record_may_belong_to_it(live, root):
    details = LogRecord(
        trace_id=root.trace_id,
        span_id="ab" * 8,
        time_ns=EPOCH + 100 * 10**6,
        event_name="gen_ai.client.inference.operation.details",
        attributes=chat({"gen_ai.response.id": "r-1"}).attributes,
    )
    live.pipeline.submit(Batch([chat({"gen_ai.response.id": "r-1"}, parent=root)], [details])).result()
    live.wait(10)
    assert live.calls == []
    live.submit(root)
    live.wait(7)
    assert len(live.calls) == 1


def test_a_step_that_is_sent_again_after_its_early_release_is_dropped(live, root):
    call = chat(parent=root)
    for _ in range(2):
        live.submit(call)
        live.wait(7)
    live.submit(root)
    live.wait(7)
    assert len(live.calls) == 1
