"""One real request is one call, and two real requests are never one."""

import pytest

from spanferry.diagnostics.metrics import SPANS_SKIPPED
from tests.support.clocked import clocked
from tests.support.translating import chat, only_call, span, translate


def test_nested_spans_give_one_call_with_the_inner_id_and_the_facts_of_both():
    outer = chat({"gen_ai.request.temperature": 0.2}, tokens=None, scope="framework")
    inner = chat(question=None, parent=outer, start=10, end=90)
    call = only_call(outer, inner)
    assert (call["span_id"], call["llm.response.duration_ms"]) == (inner.span_id, 80)
    assert (call["llm.request.data"]["temperature"], call["llm.usage.input_tokens"]) == (0.2, 11)
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": "Hello?"}]


def test_duplicates_in_different_traces_merge_by_time_and_content():
    inner = chat(trace=2, start=5, end=95)
    call = only_call(chat({"session.id": "s"}, scope="framework"), inner)
    assert (call["span_id"], call["session_id"]) == (inner.span_id, "s")


@pytest.mark.parametrize(("output_tokens", "calls"), [(7, 1), (8, 2)])
@pytest.mark.parametrize("order", [list, reversed])
def test_duplicates_that_share_only_an_output_count_merge(output_tokens, calls, order):
    client = chat(trace=2, start=5, end=95, question=None, answer=None)
    framework = chat(scope="framework", tokens=(0, output_tokens))
    found = translate(*order([client, framework])).calls
    assert len(found) == calls
    assert sum(call["llm.usage.input_tokens"] for call in found) == 11


@pytest.mark.parametrize("traces", [[1] * 20, range(1, 21)], ids=["one trace", "many traces"])
def test_concurrent_calls_with_the_same_prompt_stay_apart(traces):
    assert len(translate(*(chat(trace=trace) for trace in traces)).calls) == 20


def test_concurrent_calls_with_the_same_prompt_each_keep_one_duplicate():
    inner = [chat(trace=n, start=n + 1, end=99 + n) for n in range(1, 21)]
    outer = [chat(trace=100 + n, start=n, end=100 + n, scope="framework") for n in range(1, 21)]
    assert [call["span_id"] for call in translate(*outer, *inner).calls] == [one.span_id for one in inner]


@pytest.mark.parametrize(
    "other",
    [
        {"attributes": {"gen_ai.response.id": "r-2"}},
        {"tokens": (11, 8)},
        {"answer": "Good day."},
        {"start": 150},
        {"resource": {"service.name": "another"}},
    ],
)
def test_what_differs_in_substance_is_no_duplicate(other):
    first = chat({"gen_ai.response.id": "r-1"})
    assert len(translate(first, chat(trace=2, scope="framework", **other)).calls) == 2


def test_a_retry_below_one_span_is_two_calls():
    outer = chat(scope="framework", end=300)
    failed = chat(parent=outer, start=10, answer=None, tokens=None, failed=True)
    calls = translate(outer, failed, chat(parent=outer, start=150)).calls
    assert [call["name"] for call in calls] == ["llm.call.error", "llm.call.finish"]
    assert [call.get("llm.usage.input_tokens") for call in calls] == [None, 11]


def test_a_model_span_that_sums_up_the_calls_below_it_is_none():
    outer = chat(scope="framework", end=300, tokens=(30, 3), answer="B")
    below = [chat(parent=outer, start=n * 110, tokens=(n * 10 + 10, n + 1), answer="AB"[n]) for n in (0, 1)]
    assert [call["llm.usage.input_tokens"] for call in translate(outer, *below).calls] == [10, 20]


def test_a_duplicate_or_a_repeat_that_comes_after_its_call_was_released_is_counted_and_dropped():
    first = chat()
    with clocked() as live:
        live.submit(first)
        live.wait(10)
        live.submit(first, chat(trace=2, scope="framework"), span(trace=3))
        live.wait(40)
    assert len(live.calls) == 1
    assert [live.diagnostics.total(SPANS_SKIPPED, why) for why in ("late_twin", "repeat")] == [1, 1]


def test_a_failed_attempt_gets_the_request_from_the_span_that_retried_it():
    outer = chat(scope="framework", end=300)
    failed = chat(parent=outer, start=10, question=None, answer=None, tokens=None, failed=True)
    first, _ = translate(outer, failed, chat(parent=outer, start=150)).calls
    assert first["llm.request.data"]["messages"] == [{"role": "user", "content": "Hello?"}]


def test_a_later_call_that_a_leaked_context_made_a_child_is_a_call_of_its_own():
    first = chat()
    assert len(translate(first, chat(parent=first, start=5000)).calls) == 2


def test_a_success_whose_only_child_failed_is_two_calls():
    outer = chat(scope="framework", end=300)
    failed = chat(parent=outer, start=10, answer=None, tokens=None, failed=True)
    assert [call["name"] for call in translate(outer, failed).calls] == ["llm.call.finish", "llm.call.error"]


def test_a_span_that_sums_up_two_calls_is_no_duplicate_of_a_third():
    outer = chat(scope="framework", end=300, tokens=(30, 3), answer="C")
    below = [chat(parent=outer, start=n * 110, tokens=(n * 10 + 10, n + 1), answer="AB"[n]) for n in (0, 1)]
    alike = chat(trace=2, scope="other", end=300, tokens=(30, 3), answer="C")
    calls = translate(outer, *below, alike).calls
    assert {call["span_id"] for call in calls} == {each.span_id for each in (*below, alike)}


def test_a_merged_call_keeps_a_system_prompt_that_only_the_shorter_history_has():
    system = {"role": "system", "content": "Be brief."}
    history = [{"role": "user", "content": "Hi."}, {"role": "assistant", "content": "Yes?"}]
    last = {"role": "user", "content": "Hello?"}
    outer = chat(question=[system, last], scope="framework")
    call = only_call(outer, chat(question=[*history, last], parent=outer, start=10, end=90))
    assert call["llm.request.data"]["messages"] == [system, *history, last]


def test_two_libraries_spans_of_one_failure_merge_by_time_alone():
    nothing = {"question": None, "answer": None, "tokens": None, "failed": True}
    spans = [chat(trace=2, start=5, end=95, **nothing), chat(scope="framework", **nothing)]
    assert len(translate(*spans).calls) == 1
