"""Settings, TLS, proxies, and what the clients must keep from their host."""

import base64
import logging
import select
import socket
import socketserver
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import httpx
import pytest
import trustme
from opentelemetry.instrumentation.httpx import HTTPXClientInstrumentor
from opentelemetry.instrumentation.utils import is_http_instrumentation_enabled
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

from spanferry.errors import SettingsError
from spanferry.model.messages import Message
from spanferry.model.payloads import Verdict
from spanferry.settings.exporters import ClientTls
from spanferry.settings.values import Secret
from tests.support.stand_ins import ACCESS_KEY, API_KEY, BoltFoundry, CylestioCloud, Fault
from tests.support.stand_ins_events import one_payload


@pytest.fixture
def tls(request, tmp_path):
    """A server's context, and the client's settings that trust it."""
    authority = trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(getattr(request, "param", "127.0.0.1")).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return context, ClientTls(ca_file=str(tmp_path / "ca.pem"))


@pytest.mark.parametrize("key", [None, "", "  ", "two s3cret", "s3cret\nX: y", "s3crét"])
def test_a_missing_or_malformed_key_names_its_variable(cloud, bolt, connect, key):
    secret = None if key is None else Secret(key)
    with pytest.raises(SettingsError, match="set CYLESTIO_ACCESS_KEY") as first:
        connect(cloud.settings(access_key=secret))
    with pytest.raises(SettingsError, match="set BF_API_KEY") as second:
        connect(bolt.settings(api_key=secret))
    assert "s3cr" not in f"{first.value} {second.value}"


@pytest.mark.parametrize("key", ["s3cret", "bf+"])
def test_a_bolt_foundry_key_needs_its_prefix_and_an_organisation(bolt, connect, key):
    with pytest.raises(SettingsError, match="malformed"):
        connect(bolt.settings(api_key=Secret(key)))


def test_a_key_may_end_in_a_newline(bolt, connect):
    connect(bolt.settings(api_key=Secret(f"{API_KEY}\n"))).send(one_payload(bolt))
    assert bolt.requests[0].headers["x-bf-api-key"] == API_KEY


@pytest.mark.parametrize(
    "url",
    [
        "",
        "127.0.0.1:9",
        "ftp://127.0.0.1",
        "http://",
        "http://a:s3cret",
        "http://[::1",
        "http://127.0.0.1?s3cret",
    ],
)
def test_a_malformed_address_fails_at_once(local, connect, url):
    with pytest.raises(SettingsError, match="address") as raised:
        connect(local.settings(endpoint=url))
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("name", "cause"), [("absent.pem", "cannot be read"), ("text.pem", "no certificate")]
)
def test_a_bad_ca_file_fails_at_once(local, connect, tmp_path, name, cause):
    (tmp_path / "text.pem").write_text("hello")
    with pytest.raises(SettingsError, match=rf"{name}.*{cause}.*tls\.ca_file"):
        connect(local.settings(tls=ClientTls(ca_file=str(tmp_path / name))))


def test_making_a_client_loads_no_http_library():
    program = """
import sys
from spanferry.destinations.registry import spec_of
from spanferry.diagnostics.registry import Diagnostics
from spanferry.destinations.cylestio.settings import CylestioSettings
from spanferry.settings.values import Secret
address = "https://127.0.0.1:9"
settings = CylestioSettings(endpoint=address, auth_url=address, access_key=Secret("k"))
spec_of(settings).make_renderer("cylestio", settings, Diagnostics())
spec_of(settings).make_client("cylestio", settings, Diagnostics()).close()
print({"httpx", "httpcore", "certifi", "click", "rich"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_tls_is_verified_against_the_ca_file(tls, connect):
    context, trust = tls
    with CylestioCloud(tls=context) as cloud:
        doubting = connect(cloud.settings()).send(one_payload(cloud))
        assert cloud.auth.requests == []
        trusting = connect(cloud.settings(tls=trust)).send(one_payload(cloud))
    assert (doubting.verdict, trusting.verdict) == (Verdict.MISCONFIGURED, Verdict.ACCEPTED)
    assert "tls.ca_file" in doubting.detail


@pytest.mark.parametrize("tls", ["other.test"], indirect=True)
def test_a_certificate_for_another_name_is_not_trusted(tls, connect):
    context, trust = tls
    with BoltFoundry(tls=context) as bolt:
        reply = connect(bolt.settings(tls=trust)).send(one_payload(bolt))
    assert (reply.verdict, bolt.requests) == (Verdict.MISCONFIGURED, [])


def test_a_large_body_arrives_whole(tls, connect):
    context, trust = tls
    with BoltFoundry(tls=context) as bolt:
        batch = one_payload(bolt, messages=[Message("user", "é" * 1_000_000)])
        assert connect(bolt.settings(tls=trust)).send(batch).verdict is Verdict.ACCEPTED
    assert bolt.requests[0].body == batch[0].body


def test_the_proxy_variables_are_honoured(bolt, local, connect, monkeypatch):
    proxy = local  # any server shows what a proxy is sent
    monkeypatch.setenv("HTTP_PROXY", f"http://me:pr0xy@127.0.0.1:{proxy.port}")
    proxy.script(Fault(407, body=b"pr0xy is wrong"))
    reply = connect(bolt.settings()).send(one_payload(bolt))
    assert "*** is wrong" in reply.detail
    assert proxy.requests[0].path == f"{bolt.url}/api/telemetry"
    assert (
        proxy.requests[0].headers["proxy-authorization"] == f"Basic {base64.b64encode(b'me:pr0xy').decode()}"
    )

    monkeypatch.setenv("NO_PROXY", "other.test,127.0.0.1")
    assert connect(bolt.settings()).send(one_payload(bolt)).verdict is Verdict.ACCEPTED
    assert len(proxy.requests) == 1


def test_a_proxy_that_is_not_http_is_named_and_never_bypassed(bolt, connect, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks5://127.0.0.1:9")
    reply = connect(bolt.settings()).send(one_payload(bolt))
    assert (reply.verdict, bolt.requests) == (Verdict.MISCONFIGURED, [])
    assert "HTTP_PROXY" in reply.detail


def test_tls_goes_through_a_proxys_tunnel(tls, connect, monkeypatch):
    context, trust = tls
    greetings = []

    def tunnel(near, *_):
        greetings.append(near.recv(4096))
        with socket.create_connection(("127.0.0.1", bolt.port)) as far:
            near.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            while data := (ready := select.select([near, far], [], [])[0][0]).recv(65536):
                (far if ready is near else near).sendall(data)

    with BoltFoundry(tls=context) as bolt, socketserver.TCPServer(("127.0.0.1", 0), tunnel) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv("https_proxy", f"127.0.0.1:{proxy.server_address[1]}")
        assert connect(bolt.settings(tls=trust)).send(one_payload(bolt)).verdict is Verdict.ACCEPTED
    assert greetings[0].startswith(f"CONNECT 127.0.0.1:{bolt.port} ".encode())
    assert API_KEY.encode() not in greetings[0]


@pytest.mark.parametrize("where", ["body", "location", "broken header"])
def test_credentials_that_a_server_echoes_go_no_further(cloud, local, bolt, connect, caplog, where):
    caplog.set_level(logging.DEBUG)

    def echo(request):
        sent = " ".join(request.headers.get(name, "") for name in ("authorization", "x-bf-api-key"))
        said = f"echo {sent} {quote(sent)} {API_KEY[3:] * ('bf+' in sent)}"
        if where == "body":
            return Fault(500, body={"error": said})
        return Fault(302, headers={"Location": said} if where == "location" else {f"no colon {said}\r\nX": 1})

    details = []
    for server, echoing in (cloud, cloud), (cloud, cloud.auth), (local, local), (bolt, bolt):
        echoing.fault = echo
        client = connect(server.settings())
        details += [client.send(one_payload(server)).detail, client.probe().problem]
    assert all("echo" in detail for detail in details)
    for secret in ACCESS_KEY, API_KEY[3:], *cloud.auth.issued:
        assert secret not in "".join(details) + caplog.text


def test_only_the_hosts_own_requests_are_logged_and_traced(cloud, connect, caplog):
    caplog.set_level(logging.DEBUG)
    spans, provider, instrumentor = InMemorySpanExporter(), TracerProvider(), HTTPXClientInstrumentor()
    provider.add_span_processor(SimpleSpanProcessor(spans))
    instrumentor.instrument(tracer_provider=provider)
    try:
        caplog.clear()
        client = connect(cloud.settings())
        assert client.send(one_payload(cloud)).verdict is Verdict.ACCEPTED
        client.close()
        assert (spans.get_finished_spans(), caplog.records) == ((), [])
        assert not any("traceparent" in request.headers for request in cloud.requests + cloud.auth.requests)

        with httpx.Client() as own:
            own.get(cloud.url)
    finally:
        instrumentor.uninstrument()
    assert len(spans.get_finished_spans()) == 1
    assert {"httpx", "httpcore.http11"} <= {record.name for record in caplog.records}


def test_instrumentation_at_any_depth_is_told_to_stand_back(cloud, connect, monkeypatch):
    enabled, create_connection = [], socket.create_connection

    def watched(*arguments, **options):
        enabled.append(is_http_instrumentation_enabled())
        return create_connection(*arguments, **options)

    monkeypatch.setattr(socket, "create_connection", watched)
    connect(cloud.settings()).send(one_payload(cloud))
    assert enabled == [False, False]
    assert is_http_instrumentation_enabled()


def test_many_threads_send_at_once_and_keep_their_connections(cloud, connect):
    client = connect(cloud.settings())
    together, handle = threading.Barrier(client.max_connections), cloud.handle

    def handle_together(request):
        together.wait(60)
        return handle(request)

    cloud.handle = handle_together
    with ThreadPoolExecutor(64) as pool:
        replies = list(pool.map(client.send, [one_payload(cloud) for _ in range(192)]))
    assert {reply.verdict for reply in replies} == {Verdict.ACCEPTED}
    assert (len(cloud.stored), cloud.most_at_once, cloud.connections) == (192, 64, 64)
