import pytest

from spanferry.diagnostics.metrics import GAPS, SPANS_SKIPPED
from tests.support.clocked import clocked
from tests.support.translating import chat, span, translate

QUESTION = {"role": "user", "content": "Any left?"}
REQUEST = {
    "role": "assistant",
    "tool_calls": [{"id": "c1", "function": {"name": "stock", "arguments": '{"sku":1}'}}],
}
RESULT = {"role": "tool", "tool_call_id": "c1", "content": "three"}


def asking(**more):
    return chat(question=[QUESTION], answer=[REQUEST], **more)


def carrying(*later, start=250, **more):
    return chat(question=[QUESTION, REQUEST, RESULT, *later], tokens=(start, 1), start=start, **more)


def tool(attributes=(), start=120, **more):
    return span(
        {"gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": "stock", **dict(attributes)},
        start=start,
        **more,
    )


def test_a_run_without_a_span_is_inferred_once_however_often_its_result_is_carried():
    again = carrying({"role": "assistant", "content": "Three."}, QUESTION, start=900, trace=3)
    (run,) = translate(asking(), carrying(trace=2), again).runs
    assert (run["tool.name"], run["tool.params"], run["tool.result"]) == ("stock", {"sku": 1}, "three")
    assert (run["tool.inferred"], run["tool.execution_time_ms"]) == (True, 150)


def test_a_request_alone_or_a_result_alone_is_no_run():
    assert translate(asking()).runs == translate(carrying()).runs == []


def test_a_bare_tool_span_is_filled_from_the_calls_around_it():
    bare = tool()
    (run,) = translate(asking(), bare, carrying()).runs
    assert (run["span_id"], run["tool.params"], run["tool.result"]) == (bare.span_id, {"sku": 1}, "three")
    assert "tool.inferred" not in run


def test_two_libraries_spans_of_one_run_merge():
    outer = tool({"gen_ai.tool.call.result": "three"}, scope="framework")
    (run,) = translate(outer, tool({"gen_ai.tool.call.arguments": {"sku": 1}}, parent=outer)).runs
    assert (run["tool.params"], run["tool.result"]) == ({"sku": 1}, "three")


def test_a_run_is_inferred_when_its_result_comes_in_a_later_request_to_the_application():
    with clocked() as live:
        live.submit(asking())
        live.wait(60)
        live.submit(carrying(trace=2, start=60_000))
        live.wait(60)
    assert live.names.count("tool.result") == 1


def test_a_span_that_comes_after_its_run_was_inferred_and_sent_is_dropped():
    with clocked() as live:
        live.submit(asking(), carrying())
        live.wait(7)
        live.submit(tool({"gen_ai.tool.call.id": "c1"}))
        live.wait(7)
    assert (live.names.count("tool.result"), live.diagnostics.total(SPANS_SKIPPED, "late_twin")) == (1, 1)


def test_a_span_whose_clock_is_a_little_ahead_replaces_the_inferred_run():
    ahead = tool({"gen_ai.tool.call.id": "c1"}, start=255)
    (run,) = translate(asking(), ahead, carrying()).runs
    assert (run["span_id"], run["tool.params"], "tool.inferred" in run) == (ahead.span_id, {"sku": 1}, False)


def test_a_run_that_was_sent_before_its_request_came_is_not_inferred_too():
    with clocked() as live:
        live.submit(tool({"gen_ai.tool.call.id": "c1"}))
        live.wait(7)
        live.submit(asking(), carrying())
        live.wait(7)
    assert live.names.count("tool.result") == 1


def test_a_run_that_starts_with_the_call_that_asks_for_it_gets_its_arguments():
    (run,) = translate(tool(start=0, end=50), asking()).runs
    assert run["tool.params"] == {"sku": 1}


@pytest.mark.parametrize(
    ("evidence", "runs"),
    [
        ({"gen_ai.tool.call.arguments": {"sku": 1}}, 1),
        ({"gen_ai.tool.call.result": "three"}, 1),
        ({"gen_ai.tool.call.result": "nine"}, 2),
        ({"gen_ai.tool.call.result": "three", "gen_ai.tool.call.id": "c2"}, 2),
    ],
)
def test_a_span_named_after_its_function_is_the_run_if_its_arguments_or_result_say_so(evidence, runs):
    renamed = tool({"gen_ai.tool.name": "check_stock", **evidence})
    assert len(translate(asking(), renamed, carrying()).runs) == runs


@pytest.mark.parametrize(
    ("own", "arguments"), [({"gen_ai.tool.call.id": "c1"}, {"sku": 1}), ({}, {})], ids=["id", "name"]
)
def test_a_run_in_another_trace_needs_more_than_the_name_to_be_paired(own, arguments):
    (run,) = translate(asking(), tool(own, trace=2)).runs
    assert run["tool.params"] == arguments


def test_a_run_in_another_trace_with_the_same_id_and_another_name_is_not_paired():
    other = tool({"gen_ai.tool.name": "price", "gen_ai.tool.call.id": "c1"}, trace=2)
    (run,) = translate(asking(), other).runs
    assert run["tool.params"] == {}


def test_arguments_that_are_not_json_are_passed_on_as_text():
    request = {
        "role": "assistant",
        "tool_calls": [{"id": "c1", "function": {"name": "stock", "arguments": "sku 1"}}],
    }
    (run,) = translate(chat(question=[QUESTION], answer=[request]), tool()).runs
    assert "sku 1" in str(run["tool.params"])


def test_a_tool_that_calls_itself_with_other_arguments_is_two_runs():
    outer = tool({"gen_ai.tool.call.arguments": {"sku": 1}})
    assert len(translate(outer, tool({"gen_ai.tool.call.arguments": {"sku": 2}}, parent=outer)).runs) == 2


@pytest.mark.parametrize(("inner_id", "runs"), [("c1", 1), ("c2", 2)])
def test_two_libraries_spans_are_one_run_only_with_the_same_id(inner_id, runs):
    outer = tool({"gen_ai.tool.call.id": "c1"}, scope="framework")
    assert len(translate(outer, tool({"gen_ai.tool.call.id": inner_id}, parent=outer)).runs) == runs


def test_a_merged_run_fails_if_either_span_says_so():
    outer = tool(scope="framework", failed=True, status_message="out of stock")
    (run,) = translate(outer, tool(parent=outer)).runs
    assert "out of stock" in str(run)


def both(*skus, ids=("c1", "c2")):
    """A reply that asks for the stock of each, and a later call with the results "of N"."""
    asked = [
        {"id": i, "function": {"name": "stock", "arguments": f'{{"sku":{n}}}'}}
        for i, n in zip(ids, skus, strict=True)
    ]
    request = {"role": "assistant", "tool_calls": asked}
    results = [
        {"role": "tool", "tool_call_id": i, "content": f"of {n}"} for i, n in zip(ids, skus, strict=True)
    ]
    return chat(question=[QUESTION], answer=[request]), chat(
        question=[QUESTION, request, *results], start=400
    )


def params_and_results(*spans):
    return [(run["tool.params"], run.get("tool.result")) for run in translate(*spans).runs]


def test_parallel_runs_with_one_id_each_get_their_own_result():
    assert sorted(params_and_results(*both(1, 2, ids=("call_0", "call_0"))), key=str) == [
        ({"sku": 1}, "of 1"),
        ({"sku": 2}, "of 2"),
    ]


def test_spans_with_only_a_result_get_the_arguments_that_led_to_it():
    spans = [tool({"gen_ai.tool.call.result": f"of {n}"}, start=start) for n, start in ((2, 110), (1, 120))]
    assert params_and_results(*both(1, 2), *spans) == [({"sku": 2}, "of 2"), ({"sku": 1}, "of 1")]


def test_spans_whose_results_match_no_request_get_no_arguments_and_are_counted():
    spans = [tool({"gen_ai.tool.call.result": f"<Stock {n}>"}, start=110 + n) for n in (1, 2)]
    translation = translate(*both(1, 2), *spans)
    assert [(run["tool.params"], run["tool.result"]) for run in translation.runs] == [
        ({}, "<Stock 1>"),
        ({}, "<Stock 2>"),
    ]
    assert translation.diagnostics.total(GAPS, "ambiguous_tool") == 2


def test_a_bare_span_gets_neither_of_two_requests_while_no_result_tells():
    translation = translate(both(1, 2)[0], tool())
    assert ([run["tool.params"] for run in translation.runs], translation.diagnostics.total(GAPS)) == (
        [{}],
        1,
    )


@pytest.mark.parametrize(
    ("own", "sent"),
    [
        ({"sku": 9}, {"sku": 9}),
        ({"sku": 1, "store": "main"}, {"sku": 1, "store": "main"}),
        ({"input": {"sku": 1}}, {"sku": 1}),
        ("Query(sku=1)", {"sku": 1}),
        ("edited", "edited"),
    ],
)
def test_a_spans_arguments_are_replaced_only_by_another_form_of_themselves(own, sent):
    run = tool({"gen_ai.tool.call.id": "c1", "gen_ai.tool.call.arguments": own})
    assert params_and_results(asking(), run, carrying()) == [(sent, "three")]


def test_a_result_that_a_retry_carries_again_is_one_run():
    failed = carrying(trace=2, failed=True, answer=None)
    assert len(translate(asking(), failed, carrying(trace=3, start=900)).runs) == 1


@pytest.mark.parametrize("has_span", [False, True])
def test_a_question_that_is_asked_again_has_its_own_run_though_the_reply_was_not_recorded(has_span):
    again = {"attributes": {"session.id": "s"}, "trace": 2}
    first = again | {"trace": 1}
    spans = [asking(**first), carrying(**first), *[tool(**first)] * has_span]
    spans += [chat(question=[QUESTION], answer=None, start=5000, **again), carrying(start=5250, **again)]
    spans += [carrying(start=5900, **again)]  # a retry
    assert [run["trace_id"] for run in translate(*spans).runs] == [spans[0].trace_id, spans[-1].trace_id]


def test_a_call_without_a_reply_before_the_result_does_not_make_its_retry_a_second_run():
    abandoned = chat(question=[QUESTION], answer=None, tokens=None, start=130)
    assert len(translate(asking(), tool(), abandoned, carrying(), carrying(start=900)).runs) == 1


def test_a_result_without_a_session_goes_to_neither_of_two_users_who_asked_alike():
    asked = [asking(attributes={"session.id": name}, trace=n) for n, name in enumerate(("ana", "bo"), 1)]
    translation = translate(*asked, carrying(trace=3))
    assert (translation.runs, translation.diagnostics.total(GAPS, "ambiguous_tool")) == ([], 1)


@pytest.mark.parametrize(
    "other", [{"attributes": {"session.id": "bo"}}, {"resource": {"service.name": "mail"}}]
)
def test_a_result_in_another_session_or_service_answers_no_request(other):
    assert translate(asking(attributes={"session.id": "ana"}), carrying(trace=2, **other)).runs == []


def test_a_result_waits_for_the_trace_that_asked_for_it():
    root = span(end=90_000)
    with clocked() as live:
        live.submit(asking(parent=root), carrying(trace=2))
        live.wait(80)
        live.submit(root)
        live.wait(7)
        assert live.names.count("tool.result") == 1


def test_each_user_keeps_their_own_request_through_a_restart(folder):
    with clocked(folder) as before:
        before.submit(
            *(
                asking(attributes={"session.id": name}, trace=n, start=n)
                for n, name in ((1, "ana"), (2, "bo"))
            )
        )
        before.wait(7)
    with clocked(folder) as after:
        after.submit(carrying(attributes={"session.id": "ana"}, trace=3))
        after.wait(7)
    (result,) = [event["attributes"] for event in after.stored if event["name"] == "tool.result"]
    assert (result["session.id"], result["tool.execution_time_ms"]) == ("ana", 149)


def test_without_sessions_the_history_tells_whose_request_a_result_answers():
    other = {"role": "user", "content": "And in blue?"}
    asked = [asking(), chat(question=[other], answer=[REQUEST], trace=2, start=50)]
    (run,) = translate(*asked, carrying(trace=3)).runs
    assert run["tool.execution_time_ms"] == 150


def test_two_libraries_spans_of_parallel_runs_merge_by_their_arguments():
    cities = ["New York", "Berlin"]
    outer = [
        tool({"gen_ai.tool.call.arguments": c, "gen_ai.tool.call.result": f"In {c}"}, scope="framework")
        for c in cities
    ]
    inner = [
        tool({"gen_ai.tool.call.arguments": {"city": c}}, start=125 + n, end=200)
        for n, c in enumerate(cities)
    ]
    assert params_and_results(*outer, *inner) == [({"city": c}, f"In {c}") for c in cities]


def test_two_libraries_spans_of_two_users_are_two_runs():
    assert len(translate(tool({"user.id": "ana"}, scope="framework"), tool({"user.id": "bo"})).runs) == 2


def test_two_libraries_spans_stay_with_the_user_whom_they_inherit():
    root, spans = span(end=900), []
    for n, user in enumerate(("ana", "bo")):
        spans.append(request := span({"user.id": user}, parent=root, end=900))
        spans.append(
            tool({"gen_ai.tool.call.result": user}, parent=request, scope="framework", start=100 + n, end=800)
        )
        spans.append(tool(parent=request, start=110 + n, end=700))
    assert [(run["user.id"], run["tool.result"]) for run in translate(root, *spans).runs] == [
        ("ana", "ana"),
        ("bo", "bo"),
    ]


def test_a_name_alone_pairs_no_span_with_another_sessions_request_in_its_trace():
    (run,) = translate(asking(attributes={"session.id": "ana"}), tool({"session.id": "bo"})).runs
    assert run["tool.params"] == {}


def test_a_request_that_is_sent_again_answers_no_new_tool_call_with_the_same_id():
    assert (
        len(translate(asking(), carrying(answer=[REQUEST]), carrying(answer=[REQUEST], start=900)).runs) == 1
    )


def test_a_late_call_finds_its_request_though_it_inherits_a_masked_user():
    root = span({"user.id": "ana@example.com"})
    with clocked(content="masked") as live:
        for spans in ([root, asking(parent=root)], [carrying(parent=root, start=20_000)]):
            live.submit(*spans)
            live.wait(20)
        assert live.names.count("tool.result") == 1


def test_a_conversation_of_many_traces_follows_its_first_when_that_has_waited():
    root, names = span(end=90_000), {"session.id": "s"}
    with clocked() as live:
        live.submit(asking(attributes=names, parent=root))
        for turn in range(2, 6):
            live.submit(carrying(attributes=names, trace=turn, start=turn * 10_000))
            live.wait(10)
        assert live.calls == []
        live.submit(root)
        live.wait(7)
        assert (len(live.calls), live.names.count("tool.result")) == (5, 1)
