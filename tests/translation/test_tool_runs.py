import pytest

from spanferry.diagnostics.metrics import SPANS_SKIPPED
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
