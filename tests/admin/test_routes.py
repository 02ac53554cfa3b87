"""The admin routes report health, check the `Host` header, and show only the permitted content."""

import httpx
import pytest

from spanferry.admin.recent_calls import MAX_CALLS
from spanferry.admin.server import AllowedHosts
from tests.support.chats import chat, hasty_config
from tests.support.processes import wait_until
from tests.support.serving import Serve
from tests.support.stand_ins import Fault

PAGE = ("/", "/page/overview", "/page/calls/1")
PROBES = ("/metrics", "/healthz", "/readyz", "/livez")
ROUTES = PAGE + PROBES


def statuses(serve):
    return [serve.get(path).status_code for path in ("/livez", "/readyz", "/healthz")]


def test_an_outage_is_unhealthy_but_still_ready(serve, local):
    assert statuses(serve) == [200, 200, 200]
    local.fault = Fault(503)
    serve.post(chat()).raise_for_status()
    wait_until(lambda: statuses(serve) == [200, 200, 503])
    assert serve.get("/healthz").text.startswith("cylestio-local: ")
    local.fault = None
    wait_until(lambda: statuses(serve) == [200, 200, 200])
    [destination] = serve.get("/page/overview").json()["destinations"]
    assert "503" in destination["last_error"]["text"]


def test_the_page_refuses_a_foreign_host_and_the_probes_answer_it(serve, local):
    serve.post(chat()).raise_for_status()
    wait_until(lambda: local.stored)
    with httpx.Client(base_url=f"http://{serve.admin}", trust_env=False, timeout=60) as client:
        for host, status in [("spanferry:13133", 403), ("localhost:9999", 200), ("status.example", 200)]:
            assert {client.get(path, headers={"Host": host}).status_code for path in PAGE} == {status}
            assert {client.get(path, headers={"Host": host}).status_code for path in PROBES} == {200}
        assert "service.admin.allowed_hosts" in client.get("/", headers={"Host": "other.example"}).text
        assert client.post("/metrics").status_code == 405


@pytest.mark.parametrize(
    ("host", "on_loopback", "when_exposed"),
    [
        ("127.0.0.1:13133", True, True),
        ("[::1]:13133", True, True),
        ("LOCALHOST.", True, True),
        ("192.0.2.7:13133", False, True),
        ("localhost.other.example", False, False),
        ("127.0.0.1.other.example", False, False),
        ("other.example@localhost", False, False),
        ("", False, False),
    ],
)
def test_allowed_hosts(host, on_loopback, when_exposed):
    assert [host in AllowedHosts([], exposed=exposed) for exposed in (False, True)] == [
        on_loopback,
        when_exposed,
    ]


@pytest.mark.parametrize(
    ("content", "shown"), [("full", ["Write to", "ada@shop.example"]), ("masked", ["Write to"]), ("none", [])]
)
def test_the_content_setting_applies(local, tmp_path, content, shown):
    with Serve("--to", local.to, "--config", hasty_config(tmp_path), "--content", content) as serve:
        serve.post(chat(question="Write to ada@shop.example")).raise_for_status()
        wait_until(lambda: local.stored)
        everything = "".join(serve.get(path).raise_for_status().text for path in ROUTES)
    assert [text for text in ("Write to", "ada@shop.example") if text in everything] == shown


def test_only_the_latest_calls_and_the_start_of_a_large_payload_are_kept(serve):
    for question in [*["Roll a die."] * MAX_CALLS, "é long " * 100_000]:
        serve.post(chat(question=question)).raise_for_status()
    wait_until(lambda: serve.get(f"/page/calls/{MAX_CALLS + 1}").is_success)
    start, finish = serve.get(f"/page/calls/{MAX_CALLS + 1}").json()
    assert (start["cut"], finish["cut"]) == (True, False)
    assert 200_000 < len(start["text"]) < 300_000
    assert serve.get("/page/calls/1").status_code == 404
    assert len(serve.get("/page/overview").json()["calls"]) == MAX_CALLS
