"""One real request is one call, and two real requests are never one."""

import random

import pytest

from spanferry.diagnostics.metrics import GAPS, SPANS_SKIPPED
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
        {"tokens": (11, 8), "answer": None, "end": 50},
        {"attributes": {"user.id": "bo"}},
        {"attributes": {"session.id": "another"}},
        {"answer": "Good day."},
        {"start": 150},
        {"resource": {"service.name": "another"}},
    ],
)
def test_what_differs_in_substance_is_no_duplicate(other):
    first = chat({"gen_ai.response.id": "r-1", "session.id": "s", "user.id": "ana"})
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


def test_duplicates_merge_though_one_count_is_an_estimate():
    call = only_call(chat(scope="framework", tokens=(14, 9)), chat(trace=2, start=5, end=95))
    assert (call["llm.usage.input_tokens"], call["llm.usage.output_tokens"]) == (11, 7)


def test_duplicates_that_share_only_the_last_message_merge():
    earlier = [{"role": "user", "content": "[an image]"}, {"role": "user", "content": "Hello?"}]
    framework = chat(scope="framework", question=earlier, answer=None, tokens=None)
    assert only_call(framework, chat(trace=2, start=5, end=95))["llm.usage.input_tokens"] == 11


def test_duplicates_merge_however_long_the_framework_goes_on():
    only_call(chat(scope="framework", end=90_000), chat(trace=2, start=5, end=30_000))


def test_one_response_id_on_different_replies_is_two_calls():
    same_id = {"gen_ai.response.id": "mock"}
    other = chat(same_id, trace=2, scope="framework", question="Bye?", answer="Bye.")
    assert len(translate(chat(same_id), other).calls) == 2


def test_a_failed_attempt_is_no_duplicate_of_the_framework_span_that_went_on_to_succeed():
    failed = chat(trace=2, start=5, answer=None, tokens=None, failed=True)
    assert len(translate(chat(scope="framework", end=900), failed).calls) == 2


def test_a_failure_right_after_a_call_of_the_same_instrumentation_is_another_call():
    bare = span(name="chat gpt-4o", start=100, end=110, failed=True, attributes={"gen_ai.system": "openai"})
    assert len(translate(chat(), bare).calls) == 2


def stream(user, *, start, answer, end_trace=None):
    """A stream's two spans as Logfire writes them. Its end is in a trace of its own unless one is given."""
    marks = {"logfire.span_type": "span", "request_data": {"model": "gpt-4o"}}
    names = {"user.id": user} if user else {}
    request = chat(marks | names, trace=start + 1, start=start, answer=None, tokens=None)
    return request, chat(
        marks, trace=end_trace or start + 2, start=start + 900, end=start + 900, answer=answer
    )


def test_the_end_of_a_stream_that_fits_two_users_equally_goes_to_neither():
    (of_ana, end), (of_bo, _) = stream("ana", start=10, answer="For Ana."), stream("bo", start=20, answer="")
    translation = translate(of_ana, of_bo, end)
    answered = [call.get("user.id") for call in translation.calls if "llm.response.content" in call]
    assert (answered, translation.diagnostics.total(GAPS, "ambiguous_duplicate")) == ([None], 1)


def test_the_ends_of_streams_that_nothing_tells_apart_each_go_to_one():
    spans = [*stream(None, start=10, answer="One."), *stream(None, start=20, answer="Two.")]
    assert sorted(call["llm.response.content"][0]["text"] for call in translate(*spans).calls) == [
        "One.",
        "Two.",
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", ["own traces", "one trace", "own sessions", "no content"])
@pytest.mark.parametrize("spread", [10, 5000])
def test_many_identical_calls_at_any_times_each_keep_one_duplicate(seed, layout, spread):
    chance, spans = random.Random(seed), []
    for n in range(150):
        start = chance.randrange(spread)
        inner_start = start + chance.randrange(900)
        inner_end = inner_start + chance.randrange(100, 900)
        same = {"question": None, "answer": None} if layout == "no content" else {}
        same["attributes"] = {"session.id": f"s{n}"} if layout == "own sessions" else {}
        outer = {"trace": 1 if layout == "one trace" else n + 1, "end": inner_end + chance.randrange(300)}
        spans.append(chat(scope="framework", start=start, **outer, **same))
        spans.append(chat(trace=1000 + n, start=inner_start, end=inner_end, **same))
    assert len(translate(*spans).calls) == 150


def test_a_model_span_with_its_own_response_is_a_call_whatever_was_called_inside_it():
    outer = chat({"gen_ai.response.id": "stream"}, end=900, tokens=None, answer=None)
    checks = [chat({"gen_ai.response.id": f"r{n}"}, parent=outer, start=n * 200) for n in (1, 2)]
    assert len(translate(outer, *checks).calls) == 3


def test_a_response_id_that_a_framework_made_up_does_not_split_a_call():
    outer = chat({"gen_ai.response.id": "made-up"}, scope="framework")
    only_call(outer, chat({"gen_ai.response.id": "r-1"}, parent=outer, start=5, end=95))


def test_nested_spans_that_differ_in_tokens_and_content_are_two_calls():
    outer = chat(end=900)
    inner = chat(parent=outer, start=100, question="Safe?", answer="Yes.", tokens=(3, 1))
    assert len(translate(outer, inner).calls) == 2


def test_duplicates_are_parted_when_their_roots_turn_out_to_name_other_sessions():
    root = span({"session.id": "bo"}, trace=2, start=-10, end=9000)
    with clocked() as live:
        live.submit(chat({"session.id": "ana"}, start=5, end=95), chat(scope="framework", parent=root))
        live.wait(9)
        live.submit(root)
        live.wait(7)
        assert sorted(call["session_id"] for call in live.calls) == ["ana", "bo"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"gen_ai.request.model": "claude-sonnet-4"}),
        ({"gen_ai.response.id": "mock", "user.id": "ana"}, {"gen_ai.response.id": "mock", "user.id": "bo"}),
    ],
    ids=["two makers' models", "two users and one response id"],
)
def test_calls_that_are_alike_in_all_else_stay_apart(first, second):
    assert len(translate(chat(first), chat(second, trace=2, scope="other", start=5, end=95)).calls) == 2


def test_calls_after_a_slow_start_are_no_bookkeeping():
    times = [(0, 20_000), (21_000, 21_300)]
    assert len(translate(*(chat(start=a, end=b, question=None, answer=None) for a, b in times)).calls) == 2


def test_a_call_with_another_prompt_inside_a_stream_without_usage_is_a_call_of_its_own():
    stream = chat(end=4000, tokens=None, answer=None)
    assert len(translate(stream, chat(parent=stream, start=1000, question="Safe?")).calls) == 2


@pytest.mark.parametrize(("service", "calls"), [("shop", 2), ("gateway", 1)])
def test_only_another_services_clock_can_put_a_child_before_its_parent(service, calls):
    outer = chat(start=3000, scope="framework")
    assert len(translate(outer, chat(parent=outer, resource={"service.name": service})).calls) == calls
