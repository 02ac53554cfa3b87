"""The parts of the coding agents' recorder that need no agent."""

import asyncio
import json

import aiohttp

from tests.recorder.coding_agents.codex import Codex
from tests.recorder.coding_agents.conversations import CONVERSATIONS
from tests.recorder.coding_agents.expectations import expectations
from tests.recorder.coding_agents.model import AgentModel
from tests.recorder.coding_agents.records import Records
from tests.recorder.coding_agents.shortening import OwnPrompts, without_internal_spans

PROMPT = 'Never run a command that says "delete" before you have asked.\nKeep every answer short.'
RETRY = CONVERSATIONS["retry"]
[QUESTION] = RETRY.turns


def served_over_a_websocket(requests):
    async def ask():
        model = AgentModel(RETRY, Codex())
        async with model.running(), aiohttp.ClientSession() as session:
            socket = await session.ws_connect(f"{model.url}/v1/responses")
            for request in requests:
                ids = {"session_id": "thread-1", "thread_id": "thread-1"}
                await socket.send_json({"model": "gpt-5.5", "client_metadata": ids} | request)
                while (await socket.receive_json())["type"] not in ("response.completed", "error"):
                    pass
            await socket.close()
        return model.served

    return asyncio.run(ask())


def log(at_ms, **attributes):
    pairs = [{"key": key, "value": {"stringValue": str(value)}} for key, value in attributes.items()]
    return {"timeUnixNano": str(at_ms * 10**6), "attributes": pairs}


def test_only_the_calls_and_facts_that_the_records_hold_are_expected():
    asked = {"input": [{"role": "user", "content": QUESTION}]}
    failed, answered = served_over_a_websocket([{"generate": False}, asked, asked])
    assert (failed.reply.status, answered.reply.status) == (500, 200)
    tokens = answered.tokens
    logs = [log(answered.at_ms + 5, model="gpt-5.5", thread="thread-1", up=tokens.input, down=tokens.output)]
    exports = {"traces.jsonl": [], "logs.jsonl": [{"resourceLogs": [{"scopeLogs": [{"logRecords": logs}]}]}]}

    expected, gaps = expectations(Codex(), RETRY, [failed, answered], Records(exports, [failed, answered]))

    [call] = expected["calls"]
    assert (call["at_ms"], call["input_tokens"]) == (answered.at_ms, tokens.input)
    assert gaps == {"call 1": ["a record of its own"], "call 2": ["messages", "cached_tokens", "tool_calls"]}
    assert expected["tool_runs"] == [{"name": "exec_command", "optional": True}]


def test_an_agents_prompt_is_replaced_inside_json_and_where_it_was_cut():
    request = {"messages": [{"text": f"<notes>\n{PROMPT}\n</notes>"}, {"text": QUESTION}]}
    prompts = OwnPrompts([request], scripted=[QUESTION], results=[])

    body, preview = prompts.replaced_in([json.dumps(request), f"{PROMPT[:50]}…"])

    notes = "<notes>\nThe agent's own words.\n</notes>"
    assert json.loads(body) == {"messages": [{"text": notes}, {"text": QUESTION}]}
    assert preview == "The agent's own words.…"


def test_a_span_that_matters_keeps_its_ancestors():
    def exports(*ids):
        parents = {"turn": "", "call": "turn", "lock": "turn"}
        spans = [{"spanId": name, "parentSpanId": parents[name]} for name in ids]
        return [{"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]}]

    kept = without_internal_spans(exports("call") + exports("lock", "turn"), lambda s: s["spanId"] == "call")

    assert kept == exports("call") + exports("turn")
