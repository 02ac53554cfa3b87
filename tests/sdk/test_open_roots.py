"""With `attach`, calls whose session is known are released while their root is still open."""

import json
import time

import pytest

from tests.sdk.application import CALL, call_model, names, prompts
from tests.support.processes import wait_until

SHORT_SETTLE_WAIT = {
    "processors": {"assembly": {"settle_wait": "100ms", "idle_wait": "200s", "max_wait": "200s"}}
}
SESSION = {"session.id": "s-1", "user.id": "u-1"}


@pytest.fixture(params=["memory", "state folder"])
def attached(request, make_provider, tmp_path):
    provider, flush = make_provider(
        "attach", config=SHORT_SETTLE_WAIT, state_dir=None if request.param == "memory" else tmp_path
    )
    return provider, provider.get_tracer("app").start_as_current_span, flush


def test_each_call_is_sent_once_with_the_roots_context(attached, local):
    provider, span, flush = attached
    with span("agent", attributes=SESSION):
        for number in "123":
            with span("step"):
                call_model(provider, number)
            wait_until(lambda: number in prompts(local))  # noqa: B023
        call_model(provider, "4")
    assert flush()
    assert names(local) == ["session.start", *CALL * 4]
    assert {(event["session_id"], event["attributes"]["user.id"]) for event in local.stored} == {
        ("s-1", "u-1")
    }


def test_a_call_waits_while_its_root_may_yet_name_a_session(attached, local):
    provider, span, _ = attached
    with span("agent") as root:
        call_model(provider)
        time.sleep(1.5)
        assert local.stored == []
        root.set_attributes(SESSION)
        wait_until(lambda: prompts(local))
    assert {event["session_id"] for event in local.stored} == {"s-1"}


def test_a_call_inside_an_open_model_span_is_counted_once(attached, local):
    provider, span, flush = attached
    same = {"gen_ai.operation.name": "chat", "gen_ai.request.model": "gpt-4o", "gen_ai.response.id": "r-1"}
    with span("agent", attributes=SESSION):
        with span("framework", attributes=same) as outer:
            call_model(provider, **same)
            time.sleep(1.5)
            outer.set_attribute("gen_ai.usage.output_tokens", 1)
        wait_until(lambda: prompts(local))
    assert flush()
    assert names(local) == ["session.start", *CALL]


def test_a_tool_run_between_calls_that_are_released_separately_is_counted_once(attached, local):
    provider, span, flush = attached
    asks = {
        "role": "assistant",
        "parts": [{"type": "tool_call", "id": "c-1", "name": "tide", "arguments": {}}],
    }
    answer = {"role": "tool", "parts": [{"type": "tool_call_response", "id": "c-1", "response": "high"}]}
    tool = {"gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": "tide", "gen_ai.tool.call.id": "c-1"}
    history = json.dumps([{"role": "user", "content": "Hello?"}, asks, answer])
    with span("agent", attributes=SESSION):
        call_model(provider, **{"gen_ai.output.messages": json.dumps([asks])})
        with span("execute_tool tide", attributes=tool):
            pass
        wait_until(lambda: prompts(local))
        call_model(provider, **{"gen_ai.input.messages": history})
        wait_until(lambda: len(prompts(local)) == 2)
    assert flush()
    assert names(local) == ["session.start", *CALL, "tool.execution", "tool.result", *CALL]
    assert local.stored[4]["attributes"]["tool.result"] == "high"


def test_a_long_run_under_one_root_loses_nothing_to_a_smaller_queue(make_provider, local, caplog):
    local.record = False
    provider, flush = make_provider("attach", content="full")
    with provider.get_tracer("app").start_as_current_span("agent"):
        for number in range(700):
            call_model(provider, f"{number} " + "A long history. " * 5000)
    assert flush(120_000)
    assert (local.count, caplog.text) == (2 * 700 + 2, "")
