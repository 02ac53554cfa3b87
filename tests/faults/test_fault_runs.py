"""The fault run at a size for every build, and an exact one against the real Local Server."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from random import Random
from types import SimpleNamespace

import pytest

from tests.faults.application import Application
from tests.faults.audit import audit_events
from tests.faults.run import CONNECTIONS, REQUEST_FAULTS, run_faults, wait_until_drained
from tests.storage.service import Service
from tests.storage.traffic import INPUT_TOKENS, OUTPUT_TOKENS
from tests.support.local_server import local_server  # noqa: F401
from tests.support.processes import wait_until


@pytest.mark.timeout(900)
def test_nothing_is_lost_and_no_order_is_broken(folder):
    result = run_faults(folder, calls=630, seed=1)
    assert result.faults.keys() >= {
        *REQUEST_FAULTS,
        "kill -9",
        "SIGTERM",
        "full disk",
        "expired token",
        "silence",
        "400",
        "413",
    }
    assert [audit for audit in result.audits.values() if not audit.is_clean] == []
    assert result.dead_letters == result.refused
    assert result.audits["cylestio-local"].duplicates == 0
    maybe_sent = result.faults["answer dropped"] + result.faults["500 after storing"]
    in_flight = CONNECTIONS * (result.faults["kill -9"] + result.faults["closed port"])
    assert 0 < result.audits["cylestio"].duplicates <= maybe_sent + in_flight


def test_the_audit_finds_what_is_lost_invented_repeated_or_left_open():
    def event(name, span):
        return {"name": name, "trace_id": "t", "span_id": span, "session_id": "s", "events_count": None}

    events = [event("session.start", "s"), *[event("llm.call.start", span) for span in "aax"]]
    audit = audit_events(events, {"a"}, resent=0)
    assert (audit.lost, audit.invented, audit.duplicates, len(audit.order_violations)) == (1, 1, 1, 2)


@pytest.mark.system
@pytest.mark.timeout(900)
def test_the_real_local_server_ends_with_exactly_the_right_totals(folder, local_server):  # noqa: F811
    destination = SimpleNamespace(to=f"cylestio-local={local_server.url}", environment={})
    random = Random(1)
    with (
        Service(folder, destination, exporter={"timeout": 2}, sessions={"idle_timeout": 1}) as service,
        closing(Application(service, random)) as application,
        ThreadPoolExecutor(1) as pool,
    ):
        for _ in range(4):
            application.make_calls(25, per_request=10)
            time.sleep(random.uniform(0.2, 1))  # into the middle of a batch
            service.restart()
            application.repeat_last_request()
        with service.unable_to_write():
            sending = pool.submit(application.make_calls, 20)
            wait_until(lambda: application.refusals)
        sending.result()
        application.finish()
        wait_until_drained(service)
    stored = local_server.get("/v1/telemetry/events?limit=1000")
    events = sorted(stored, key=lambda event: int(event["id"]))
    for event in events:
        attributes = event["attributes"]["attributes"]
        event.update(session_id=attributes["session.id"], events_count=attributes.get("session.events_count"))
    audit = audit_events(events, application.calls, resent=0)
    assert (audit.lost, audit.invented, audit.duplicates, audit.order_violations) == (0, 0, 0, [])
    totals = local_server.get("/v1/metrics/llm/analytics")["total"]
    counts = [totals[name] for name in ("request_count", "token_count_input", "token_count_output")]
    assert counts == [120, 120 * INPUT_TOKENS, 120 * OUTPUT_TOKENS]
