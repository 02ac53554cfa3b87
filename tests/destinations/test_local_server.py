"""These tests run against the real Cylestio Local Server."""

import json
import sqlite3
import time
import urllib.error
import uuid
from contextlib import closing
from datetime import UTC, datetime

import msgspec
import pytest

from spanferry.destinations.cylestio_local.settings import CylestioLocalSettings
from spanferry.model.calls import Context, Failure
from spanferry.model.messages import Choice, Function, Message, ToolCall
from spanferry.model.payloads import SendResult, Verdict
from tests.support.local_server import local_server, shared_local_server  # noqa: F401
from tests.support.processes import run_spanferry
from tests.support.stand_ins_events import call, payloads, run, session

pytestmark = pytest.mark.system


class Agent:
    """An agent is one test's part of the shared server, with its own name, session and trace."""

    def __init__(self, server, client):
        self.server, self.client = server, client
        self.name = self.trace = uuid.uuid4().hex
        self._clock = time.time_ns() - 600 * 10**9

    def fields(self, passed_through=None, **fields):
        self._clock += 10**9
        context = Context(f"session-{self.name}", "u-1", self.name, passed_through=passed_through)
        return {"trace_id": self.trace, "start_ns": self._clock, "context": context} | fields

    def call(self, **fields):
        return call(**self.fields(**fields))

    def run(self, **fields):
        return run(**self.fields(**fields))

    def deliver(self, *steps, **settings):
        batch = payloads("cylestio-local", *session(*steps), **settings)
        assert self.client.send(batch) == SendResult(Verdict.ACCEPTED)
        return batch

    def totals(self):
        return self.server.get(f"/v1/metrics/llm/analytics?agent_id={self.name}")["total"]

    def tool_runs(self):
        runs = self.server.get(f"/v1/metrics/tool_interactions?agent_id={self.name}")["interactions"]
        return sorted(runs, key=lambda item: item["request_timestamp"])

    def conversation(self):
        items = self.server.get(f"/v1/metrics/llm/conversations/{self.trace}")["items"]
        return [(item["role"], item["content"]) for item in items]

    def events(self):
        return self.server.get(f"/v1/telemetry/traces/{self.trace}")


@pytest.fixture
def agent(shared_local_server, connect):  # noqa: F811
    settings = CylestioLocalSettings(endpoint=shared_local_server.url, timeout=120)
    return Agent(shared_local_server, connect(settings))


@pytest.fixture
def far_from_utc():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "NPT-5:45")
        time.tzset()
        yield
    time.tzset()


def test_a_session_shows_correctly_on_every_route(agent):
    request = Message("assistant", None, [ToolCall(Function("weather", '{"city":"Oslo"}'), "call_1")])
    agent.deliver(
        agent.call(choices=[Choice(request, "tool_calls")], finish_reason="tool_calls"),
        agent.run(passed_through={"agent.name": "other", "application.name": "other", "tool": "other"}),
        agent.run(name="radar", result=None, failure=Failure("Offline", "OSError")),
        agent.call(),
        agent.call(finish_reason="length"),
        agent.call(failure=Failure("Slow down"), choices=[], input_tokens=None, output_tokens=None),
    )

    totals = agent.totals()
    assert (totals["request_count"], totals["success_rate"], totals["response_time_avg"]) == (4, 0.75, 250)
    assert (totals["token_count_input"], totals["token_count_output"]) == (36, 9)

    columns = "tool_name", "status", "parameters", "result", "error", "duration_ms"
    assert [[item[column] for column in columns] for item in agent.tool_runs()] == [
        ["weather", "success", {"city": "Oslo"}, "4 C", None, 40],
        ["radar", "error", {"city": "Oslo"}, None, "Offline", 40],
    ]
    tools = agent.server.get(f"/v1/metrics/tool/success_rate/detailed?agent_id={agent.name}")["overall"]
    assert (tools["total_calls"], tools["success_rate"]) == (2, 50)

    (shown,) = agent.server.get(f"/v1/agents/{agent.name}/sessions")["items"]
    assert (shown["session_id"], shown["event_count"]) == (f"session-{agent.name}", 14)
    assert "other" not in [item["agent_id"] for item in agent.server.get("/v1/agents")["items"]]

    assert agent.conversation()[:4] == [
        ("user", "Hi"),
        ("assistant", 'weather({"city":"Oslo"})'),
        ("user", "Hi"),
        ("assistant", "Hello"),
    ]


def test_runs_that_overlap_pair_by_span_id(agent):
    slow, quick = (agent.run(call_id=name, result=name) for name in ("slow", "quick"))
    slow_start, slow_end, *inner = payloads("cylestio-local", slow, quick)
    assert agent.client.send([slow_start, *inner, slow_end]) == SendResult(Verdict.ACCEPTED)
    assert [item["result"] for item in agent.tool_runs()] == ["slow", "quick"]
    shown = sorted(event["attributes"]["attributes"]["tool.id"] for event in agent.events())
    assert shown == ["quick", "quick", "slow", "slow"]


def test_a_time_is_stored_in_utc_whatever_the_senders_zone(agent, far_from_utc):
    moment = datetime.now(UTC).replace(microsecond=123456)
    agent.deliver(agent.call(start_ns=int(moment.timestamp()) * 10**9 + 123_456_789))
    assert min(event["timestamp"] for event in agent.events()) == moment.replace(tzinfo=None).isoformat()


def test_the_largest_batch_is_the_largest_that_the_server_takes(agent):
    [payload, _] = payloads("cylestio-local", agent.call())
    payload.body = payload.body.replace(b'"1.0"', b'"2.0"')  # fails at once, where storing takes long
    largest = [payload] * agent.client.max_batch
    assert len(agent.client.send(largest).refused) == 1000
    assert agent.client.send([*largest, payload]).verdict is Verdict.FAILED


def test_every_kind_of_result_is_stored(agent):
    results = [[1, 2], {"a": 1}, "text", 2**70]
    agent.deliver(*(agent.run(result=result, arguments=result) for result in results))
    stored = [item["result"] for item in agent.tool_runs()]
    assert stored == [{"result": [1, 2]}, {"a": 1}, "text", {"result": 2**70}]


def test_odd_values_neither_fail_an_event_nor_break_a_view(agent):
    parts = [{"type": "text", "text": "What is"}, {"type": "image_url", "image_url": {"url": "a.png"}}]
    agent.deliver(
        agent.call(messages=[Message("user", parts)]),
        agent.call(messages=[Message("user", "half \ud83d")]),
        agent.call(parameters={"temperature": "hot", "max_tokens": 2**70, "top_p": [1]}),
        agent.call(passed_through={"stream": "yes", "llm.temperature": "hot"}),
        agent.run(result=json.loads('{"a":' * 300 + "1" + "}" * 300)),
        agent.run(start_ns=10**30),
    )
    assert len(agent.events()) == 14
    assert agent.conversation()[:3:2] == [("user", "What is [image_url]"), ("user", "half \ufffd")]


def test_the_guides_vocabulary_does_what_its_warning_says(agent):
    agent.deliver(agent.call(), vocabulary="guide")
    totals = agent.totals()
    assert (totals["request_count"], totals["token_count_input"], totals["token_count_output"]) == (2, 0, 0)


def test_a_failed_event_is_named_and_its_neighbours_are_stored(agent):
    batch = payloads("cylestio-local", agent.call(), agent.call())
    batch[1].body = batch[1].body.replace(b'"1.0"', b'"2.0"')
    result = agent.client.send(batch)
    assert (result.verdict, list(result.refused)) == (Verdict.ACCEPTED, [1])
    assert "schema version" in result.refused[1]
    assert agent.client.stored(batch) == {0, 2, 3}


def test_read_back_tells_traces_ends_and_reopened_sessions_apart(agent):
    first = agent.call()
    sent = agent.deliver(first, agent.run(trace_id=uuid.uuid4().hex))
    same_span_elsewhere = msgspec.structs.replace(first, trace_id=uuid.uuid4().hex)
    reopened = payloads("cylestio-local", *session(agent.call(), same_span_elsewhere))
    agent.client.send(reopened[1:2])
    assert agent.client.stored(sent + reopened) == {*range(6), 7}


def test_read_back_sees_the_batch_that_the_server_finishes_after_a_timeout(agent, connect):
    batch = payloads("cylestio-local", *session(*(agent.call() for _ in range(60))))
    quick_to_time_out = connect(CylestioLocalSettings(endpoint=agent.server.url, timeout=0.3))
    assert quick_to_time_out.send(batch).verdict is Verdict.UNKNOWN
    stored = agent.client.stored(batch)
    assert agent.client.send([p for n, p in enumerate(batch) if n not in stored]) == SendResult(
        Verdict.ACCEPTED
    )
    assert (len(agent.events()), agent.totals()["request_count"]) == (122, 60)


def test_read_back_works_around_another_event_that_the_server_cannot_show(agent):
    sent = agent.deliver(agent.call())
    unreadable = payloads("cylestio-local", agent.run(start_ns=10**18))[0]
    unreadable.body = unreadable.body.replace(b"Oslo", b"\\ud83d")
    assert agent.client.send([unreadable]) == SendResult(Verdict.ACCEPTED)
    with pytest.raises(urllib.error.HTTPError, match="500") as raised:
        agent.events()
    raised.value.close()
    assert agent.client.stored(sent + payloads("cylestio-local", agent.call())) == {0, 1, 2, 3}


def test_a_locked_database_refuses_no_event(agent):
    batch = payloads("cylestio-local", agent.call())[:1]
    with closing(sqlite3.connect(agent.server.database)) as database:
        database.execute("BEGIN IMMEDIATE")
        result = agent.client.send(batch)
    assert result.verdict is Verdict.UNKNOWN
    assert "database is locked" in result.detail
    assert agent.client.stored(batch) == set()


def test_check_passes_and_stores_nothing(local_server):  # noqa: F811
    assert run_spanferry("check", "--to", f"cylestio-local={local_server.url}").returncode == 0
    assert (local_server.get("/v1/agents")["items"], local_server.get("/v1/telemetry/events")) == ([], [])
