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


def tool(attributes=(), **more):
    return span(
        {"gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": "stock", **dict(attributes)},
        start=120,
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
