"""What a call gets from the spans around it, and from later history."""

import json

import pytest

from tests.support.translating import chat, only_call, span, translate
from tests.translation.test_outcomes import recorded
from tests.translation.test_tool_runs import tool

HISTORY = [{"role": ("user", "assistant")[n % 2], "content": f"Turn {n}."} for n in range(21)]
REPLY = {"role": "assistant", "content": "The reply."}


def cut(kept, **more):
    return chat(question=kept, answer=None, tokens=None, dropped_attributes=9, **more)


def node(history=HISTORY, **reply):
    message = {
        "type": "ai",
        "content": "The reply.",
        "usage_metadata": {"input_tokens": 50, "output_tokens": 5},
    }
    values = {"input.value": {"messages": history}, "output.value": {"messages": [message | reply]}}
    return span({"openinference.span.kind": "CHAIN", **values}, end=200)


def said(call):
    reply = call.get("llm.response.content", [{}])[0].get("text")
    return len(call["llm.request.data"]["messages"]), reply


def test_a_cut_call_is_completed_from_the_node_around_it():
    call = only_call(parent := node(), cut(HISTORY[:9], parent=parent))
    assert (said(call), call["llm.usage.input_tokens"]) == ((21, "The reply."), 50)


def test_a_history_that_the_application_trimmed_is_not_completed():
    parent = node()
    assert said(only_call(parent, cut(HISTORY[4:13], parent=parent))) == (9, "The reply.")


def test_a_nodes_reply_goes_to_neither_of_two_cut_calls_below_it():
    calls = translate(
        parent := node(), cut(HISTORY[:9], parent=parent), cut(HISTORY[:3], parent=parent)
    ).calls
    assert [call.get("llm.usage.input_tokens") for call in calls] == [None, None]


def test_a_nodes_reply_does_not_go_to_a_call_with_other_tokens():
    call = only_call(parent := node(), chat(parent=parent, answer=None))
    assert (said(call), call["llm.usage.input_tokens"]) == ((1, None), 11)


def test_a_node_can_show_that_its_reply_was_cached():
    parent = node(usage_metadata={"input_tokens": 11, "output_tokens": 7, "total_cost": 0})
    assert translate(parent, chat(parent=parent)).calls == []


@pytest.mark.parametrize(
    ("later_start", "completed"), [(HISTORY, (21, "The reply.")), (HISTORY[2:], (9, None))]
)
def test_a_cut_call_is_completed_from_the_next_calls_history(later_start, completed):
    following = chat(question=[*later_start, REPLY, {"role": "user", "content": "And?"}], start=200)
    assert said(translate(cut(HISTORY[:9]), following).calls[0]) == completed


def test_a_run_is_inferred_though_the_reply_that_asked_for_it_was_cut_off():
    (run,) = recorded("openinference-anthropic-long-history").runs
    assert (run["tool.params"], run["tool.inferred"]) == ({"city": "Oslo"}, True)


def test_an_agents_instructions_reach_only_its_own_calls_that_have_no_system_prompt():
    agent = span(
        {"gen_ai.operation.name": "invoke_agent", "gen_ai.system_instructions": "Sell bikes."}, end=900
    )
    inner_agent, run = span({"gen_ai.operation.name": "invoke_agent"}, parent=agent), tool(parent=agent)
    own = [{"role": "system", "content": "Check it."}, {"role": "user", "content": "Safe?"}]
    calls = [chat(parent=agent), chat(parent=agent, question=own, start=200)]
    calls += [chat(parent=inner_agent, start=400), chat(parent=run, start=600)]
    found = translate(agent, inner_agent, run, *calls).calls
    assert ["Sell bikes." in json.dumps(call) for call in found] == [True, False, False, False]
