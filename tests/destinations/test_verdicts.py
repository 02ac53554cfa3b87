"""These tests check the verdict that every client gives on each kind of response."""

import time
from email.utils import formatdate

import pytest

from spanferry.model.payloads import Verdict
from tests.support.stand_ins import Fault
from tests.support.stand_ins_events import one_payload

PAGE = b"\n<!DOCTYPE html><html><body>Welcome</body></html>"
STATUSES = {
    Verdict.REFUSED: [400, 409, 422],
    Verdict.TOO_LARGE: [413],
    Verdict.THROTTLED: [429],
    Verdict.MISCONFIGURED: [301, 302, 307, 308, 401, 403, 404, 405, 407, 415],
    Verdict.UNREACHABLE: [408, 503, 521, 522, 530],
    Verdict.UNKNOWN: [502, 504, 520, 524],
    Verdict.FAILED: [500, 507],
}


def test_a_payload_is_stored_over_one_kept_connection(server, connect):
    client = connect(server.settings())
    assert [client.send(one_payload(server)).verdict for _ in range(3)] == [Verdict.ACCEPTED] * 3
    assert (len(server.stored), server.connections) == (3, 1)


def test_each_status_has_its_verdict(server, connect):
    client = connect(server.settings())
    for verdict, statuses in STATUSES.items():
        for status in statuses:
            server.fault = Fault(status)
            result = client.send(one_payload(server))
            assert (status, result.verdict) == (status, verdict)
            assert f"{server.url} answered {status}" in result.detail


def test_a_redirect_is_not_followed(server, connect):
    server.script(Fault(307, headers={"Location": f"{server.url}/elsewhere?ticket=t0p"}))
    result = connect(server.settings()).send(one_payload(server))
    assert f"{server.url}/elsewhere" in result.detail
    assert "t0p" not in result.detail
    assert len(server.requests) == 1


@pytest.mark.parametrize("status", [200, 400])
def test_a_web_page_shows_a_wrong_address(server, connect, status):
    server.script(Fault(status, body=PAGE))
    result = connect(server.settings()).send(one_payload(server))
    assert result.verdict is Verdict.MISCONFIGURED
    assert "a web page" in result.detail
    assert "check that the address" in result.detail


@pytest.mark.parametrize("body", [b"", b"OK", b"[]", b'{"partialSuccess": {}}', b"[" * 100_000], ids=len)
def test_a_success_must_be_the_apis_own_where_that_is_documented(cloud, local, bolt, connect, body):
    verdicts = []
    for server in cloud, local, bolt:
        server.script(Fault(200, body=body))
        verdicts.append(connect(server.settings()).send(one_payload(server)).verdict)
    assert verdicts == [Verdict.ACCEPTED, Verdict.MISCONFIGURED, Verdict.MISCONFIGURED]


def test_retry_after_is_seconds_or_a_date(bolt, connect):
    client = connect(bolt.settings())

    def wait_for(value, status=429, **headers):
        bolt.script(Fault(status, retry_after=value, headers=headers))
        return client.send(one_payload(bolt)).retry_after

    assert [wait_for(7), wait_for("0.5", 503), wait_for(10**9), wait_for("inf")] == [7, 0.5, 3600, 3600]
    assert [wait_for(value) for value in (None, "soon", "-1", "nan", "Mon, 1 Jan 99999 00:00:00")] == [
        None
    ] * 5
    assert 500 < wait_for(formatdate(time.time() + 600, usegmt=True)) <= 600
    assert wait_for(formatdate(1000, usegmt=True)) == 0
    assert wait_for(formatdate(1090, usegmt=True), Date=formatdate(1000, usegmt=True)) == 90


def test_a_closed_port_is_an_outage_that_passes(server, connect):
    client = connect(server.settings())
    server.stop()
    result = client.send(one_payload(server))
    assert result.verdict is Verdict.UNREACHABLE
    assert f"{server.url} cannot be reached: Connection refused; check the address" in result.detail
    server.start()
    assert client.send(one_payload(server)).verdict is Verdict.ACCEPTED


@pytest.mark.parametrize(("drop", "stored"), [("before", 0), ("after", 1)])
def test_a_dropped_connection_has_an_unknown_outcome(server, connect, drop, stored):
    client = connect(server.settings())
    server.script(Fault(drop=drop))
    assert client.send(one_payload(server)).verdict is Verdict.UNKNOWN
    assert len(server.stored) == stored
    assert client.send(one_payload(server)).verdict is Verdict.ACCEPTED


@pytest.mark.parametrize("fault", [Fault(delay=600), Fault(drip=0.1, headers={"Filler": "x" * 10_000})])
def test_the_timeout_covers_the_whole_request(bolt, connect, fault):
    bolt.script(fault)
    result = connect(bolt.settings(timeout=0.5)).send(one_payload(bolt))
    assert result.verdict is Verdict.UNKNOWN
    assert "did not answer in 0.5 s" in result.detail


def test_a_long_answer_is_cut_and_leaves_the_client_usable(bolt, connect):
    client = connect(bolt.settings())
    promised = {"Content-Length": 10**12}  # reading it all would never end
    bolt.script(*(Fault(status, body=b"\x1b[2J no\n" * 200_000, headers=promised) for status in (400, 200)))
    refusal, success = client.send(one_payload(bolt)), client.send(one_payload(bolt))
    assert (refusal.verdict, success.verdict) == (Verdict.REFUSED, Verdict.UNKNOWN)
    assert refusal.detail.isprintable()
    assert len(refusal.detail) < 600
    assert "more than can be read" in success.detail
    assert client.send(one_payload(bolt)).verdict is Verdict.ACCEPTED


def test_a_probe_stores_nothing_and_names_its_limits(server, connect):
    probe = connect(server.settings()).check()
    assert probe.problem is None
    assert any(server.url in fact for fact in probe.verified)
    assert probe.unverified
    assert server.stored == []


@pytest.mark.parametrize(
    "fault", [Fault(401), Fault(302), Fault(503), Fault(200, body=PAGE), Fault(drop="before")]
)
def test_a_probe_reports_a_problem(server, connect, fault):
    server.fault = fault
    assert server.url in connect(server.settings()).check().problem


def test_a_probe_of_a_wrong_path(cloud, local, bolt, connect):
    probes = [connect(s.settings(endpoint=f"{s.url}/wrong")).check() for s in (cloud, local, bolt)]
    assert "a GET there got 404" in probes[0].unverified[-1]
    assert all("404" in probe.problem for probe in probes[1:])


def test_a_probe_that_is_refused_verifies_no_key(bolt, connect):
    bolt.script(Fault(400))
    probe = connect(bolt.settings()).check()
    assert (probe.problem, probe.verified) == (None, [f"{bolt.url} answers"])
    assert "API key" in probe.unverified[0]
