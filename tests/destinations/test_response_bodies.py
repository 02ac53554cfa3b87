"""These tests check what the clients read from the body of a successful response."""

import pytest

from spanferry.model.calls import Failure
from spanferry.model.payloads import Verdict
from tests.support.stand_ins import Fault
from tests.support.stand_ins_events import call, one_payload, payloads, run, session


def test_calls_that_bolt_foundry_does_not_store_are_counted_and_explained(bolt, connect, diagnostics):
    client = connect(bolt.settings())
    kinds = [{}, {"messages": []}, {"messages": []}, {"failure": Failure()}, {"choices": []}]
    results = [client.send(one_payload(bolt, **fields)) for fields in kinds]
    assert {result.verdict for result in results} == {Verdict.ACCEPTED}
    assert [result.ignored for result in results] == [0, 1, 1, 1, 1]
    without_messages, failed, without_reply = diagnostics.hints()
    assert "record content" in without_messages
    assert "failed" in failed
    assert "whole reply" in without_reply


def test_bolt_foundry_may_deny_a_success(bolt, connect):
    bolt.script(Fault(200, body={"success": False}))
    assert connect(bolt.settings()).send(one_payload(bolt)).verdict is Verdict.FAILED


def test_failed_events_are_read_from_a_201(local, connect):
    local.refuse = lambda event: "no\ntools" if event["name"].startswith("tool.") else None
    result = connect(local.settings()).send(payloads("cylestio-local", *session(call(), run())))
    assert (result.verdict, result.refused) == (Verdict.ACCEPTED, {3: "no tools", 4: "no tools"})
    assert len(local.stored) == 4


@pytest.mark.parametrize(
    ("error", "verdict"),
    [
        ("Failed to process event: (sqlite3.OperationalError) database or disk is full", Verdict.UNKNOWN),
        ("Failed to process event: Database tables are not properly initialized", Verdict.UNKNOWN),
        ("(builtins.ValueError) no [parameters: ('sqlite3.OperationalError')]", Verdict.ACCEPTED),
    ],
)
def test_a_database_error_refuses_no_event(local, connect, error, verdict):
    local.refuse = lambda event: error
    assert connect(local.settings()).send(one_payload(local)).verdict is verdict


@pytest.mark.parametrize("details", [None, [{"index": 7}], [{"index": -1}]])
def test_failures_that_name_no_event_are_not_taken_for_success(local, connect, details):
    local.script(Fault(201, body={"success": False, "failed": 1, "details": details}))
    assert connect(local.settings()).send(one_payload(local)).verdict is Verdict.FAILED


def test_a_read_back_that_fails_says_so_rather_than_nothing_stored(local, connect):
    client, batch = connect(local.settings()), one_payload(local)
    client.send(batch)
    for status, verdict in (503, Verdict.UNREACHABLE), (500, Verdict.FAILED), (404, Verdict.MISCONFIGURED):
        local.fault = Fault(status)
        assert client.stored(batch).verdict is verdict
    local.stop()
    assert client.stored(batch).verdict in (Verdict.UNREACHABLE, Verdict.UNKNOWN)


def test_a_trace_too_long_to_read_whole_is_read_in_pages(local, connect):
    client = connect(local.settings())
    at_one_moment = [call(start_ns=10**18) for _ in range(1002)]
    starts = payloads("cylestio-local", *at_one_moment)[::2]
    client.send(starts[:1000])
    client.send(starts[1000:1001])
    too_long = Fault(200, body=b" " * (33 << 20))
    local.fault = lambda request: too_long if at_one_moment[0].trace_id in request.path else None
    assert client.stored(starts[999:]) == {0, 1}
