"""These tests cover keys, URLs, TLS, proxies and the deadline, and that requests do not disturb the host."""

import base64
import gzip
import logging
import select
import socket
import socketserver
import ssl
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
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
from tests.sdk.application import LONG_WAITS, prompts, run_program
from tests.support.stand_ins import ACCESS_KEY, API_KEY, BoltFoundry, CylestioCloud, Fault
from tests.support.stand_ins_events import one_payload


@pytest.fixture
def tls(request, tmp_path):
    """Return a server's context, and the client's settings that trust it."""
    authority = trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(getattr(request, "param", "127.0.0.1")).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return context, ClientTls(ca_file=str(tmp_path / "ca.pem"))


@contextmanager
def tcp_server(handle):
    """Yield the port of a server that calls `handle` with each connection."""

    def serve(connection, *_):
        with suppress(OSError):
            handle(connection)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), serve) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@pytest.fixture
def tunnel(monkeypatch):
    """Return a context manager that runs an HTTPS proxy to one server, and yields the CONNECT requests."""

    @contextmanager
    def tunnel(server, proxy_tls=None, login=""):
        connects = []

        def handle(near):
            near = proxy_tls.wrap_socket(near, server_side=True) if proxy_tls else near
            with near, socket.create_connection(("127.0.0.1", server.port)) as far:
                connects.append(near.recv(4096))
                near.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                while data := (ready := select.select([near, far], [], [])[0][0]).recv(65536):
                    (far if ready is near else near).sendall(data)

        with tcp_server(handle) as port:
            monkeypatch.setenv("https_proxy", f"{'https://' if proxy_tls else ''}{login}127.0.0.1:{port}")
            yield connects

    return tunnel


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
        untrusting = connect(cloud.settings()).send(one_payload(cloud))
        assert cloud.auth.requests == []
        trusting = connect(cloud.settings(tls=trust)).send(one_payload(cloud))
    assert (untrusting.verdict, trusting.verdict) == (Verdict.MISCONFIGURED, Verdict.ACCEPTED)
    assert "tls.ca_file" in untrusting.detail


@pytest.mark.parametrize("tls", ["other.test"], indirect=True)
def test_a_certificate_for_another_name_is_not_trusted(tls, connect):
    context, trust = tls
    with BoltFoundry(tls=context) as bolt:
        result = connect(bolt.settings(tls=trust)).send(one_payload(bolt))
    assert (result.verdict, bolt.requests) == (Verdict.MISCONFIGURED, [])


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
    result = connect(bolt.settings()).send(one_payload(bolt))
    assert "*** is wrong" in result.detail
    assert proxy.requests[0].path == f"{bolt.url}/api/telemetry"
    assert (
        proxy.requests[0].headers["proxy-authorization"] == f"Basic {base64.b64encode(b'me:pr0xy').decode()}"
    )

    monkeypatch.setenv("NO_PROXY", "other.test,127.0.0.1")
    assert connect(bolt.settings()).send(one_payload(bolt)).verdict is Verdict.ACCEPTED
    assert len(proxy.requests) == 1


def test_a_proxy_that_is_not_http_is_named_and_never_bypassed(bolt, connect, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks5://127.0.0.1:9")
    result = connect(bolt.settings()).send(one_payload(bolt))
    assert (result.verdict, bolt.requests) == (Verdict.MISCONFIGURED, [])
    assert "HTTP_PROXY" in result.detail


@pytest.mark.parametrize("proxy_speaks_tls", [False, True])
def test_tls_goes_through_a_proxys_tunnel(tls, connect, tunnel, proxy_speaks_tls):
    context, trust = tls
    with (
        BoltFoundry(tls=context) as bolt,
        tunnel(bolt, proxy_speaks_tls and context, "me:p%40ss@") as connects,
    ):
        assert connect(bolt.settings(tls=trust)).send(one_payload(bolt)).verdict is Verdict.ACCEPTED
    assert connects[0].startswith(f"CONNECT 127.0.0.1:{bolt.port} ".encode())
    assert base64.b64encode(b"me:p@ss") in connects[0]
    assert API_KEY.encode() not in connects[0]
    assert "proxy-authorization" not in bolt.requests[0].headers


def test_failed_handshakes_in_a_tunnel_use_up_no_connections(tls, connect, tunnel):
    with BoltFoundry(tls=tls[0]) as bolt, tunnel(bolt):
        client = connect(bolt.settings())
        assert {client.send(one_payload(bolt)).verdict for _ in range(12)} == {Verdict.MISCONFIGURED}


def test_a_proxy_that_fails_is_named_without_its_login(bolt, local, connect, monkeypatch):
    proxy, settings = local, bolt.settings(endpoint=f"https://127.0.0.1:{bolt.port}")
    monkeypatch.setenv("HTTPS_PROXY", f"http://us3r:pr0xy@127.0.0.1:{proxy.port}")
    proxy.script(Fault(407))
    refused = connect(settings).send(one_payload(bolt))
    proxy.stop()
    stopped = connect(settings).send(one_payload(bolt))
    assert (refused.verdict, stopped.verdict) == (Verdict.UNREACHABLE, Verdict.UNREACHABLE)
    assert refused.detail.endswith("is refused by the proxy: 407 Stand-in; check HTTPS_PROXY and NO_PROXY")
    assert f"cannot be reached through the proxy {proxy.url}: Connection refused; " in stopped.detail


def test_a_server_without_tls_is_named(bolt, connect):
    def handle(connection):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
        connection.recv(4096)

    with tcp_server(handle) as port:
        result = connect(bolt.settings(endpoint=f"https://127.0.0.1:{port}")).send(one_payload(bolt))
    assert result.verdict is Verdict.MISCONFIGURED
    assert result.detail.endswith("does not speak TLS; check its scheme and port")


@pytest.mark.parametrize("has_ca_file", [False, True])
def test_the_systems_authorities_are_trusted_unless_a_ca_file_is_set(tls, tmp_path, has_ca_file):
    context, trust = tls
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    own = {"tls": {"ca_file": str(tmp_path / "other.pem")}} if has_ca_file else {}
    source = f"""
        from spanferry.destinations.registry import DESTINATIONS, make_clients
        from spanferry.settings.load import load_settings
        settings = load_settings(DESTINATIONS, config=dict(exporters=dict(boltfoundry={own})))
        print(make_clients(settings, None)["boltfoundry"].check().problem)
    """
    with BoltFoundry(tls=context) as bolt:
        problem = run_program(source, bolt, SSL_CERT_FILE=trust.ca_file).stdout
    assert "not trusted" in problem if has_ca_file else problem == "None\n"


def drip_headers(connection):
    connection.sendall(b"HTTP/1.1 200 OK\r\nFiller: ")
    drip(connection)


def drip_body(connection):
    connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 1000\r\n\r\n")
    drip(connection)


def drip(connection):
    for _ in range(400):
        connection.sendall(b"x")
        time.sleep(0.05)


def flood_with_interim_responses(connection):
    until = time.monotonic() + 20
    while time.monotonic() < until:
        connection.sendall(b"HTTP/1.1 102 Processing\r\n\r\n" * 100)


def read_slowly(connection):
    while connection.recv(65536):
        time.sleep(0.01)


@pytest.mark.parametrize("route", ["plain", "tls", "tunnel"])
@pytest.mark.parametrize("stall", [drip_headers, drip_body, flood_with_interim_responses, read_slowly])
def test_a_server_that_never_falls_silent_is_cut_off_at_the_timeout(stall, route, tls, connect, tunnel):
    context, trust = tls

    def handle(connection):
        with connection if route == "plain" else context.wrap_socket(connection, server_side=True) as stream:
            stall(stream)

    batch = one_payload(BoltFoundry())
    if stall is read_slowly:
        batch[0].body = bytes(64 << 20)
    with ExitStack() as stack:
        server = BoltFoundry(port=stack.enter_context(tcp_server(handle)), tls=route != "plain")
        if route == "tunnel":
            stack.enter_context(tunnel(server))
        started = time.monotonic()
        result = connect(server.settings(tls=trust, timeout=0.5)).send(batch)
        assert time.monotonic() - started < 8
    assert result.verdict is Verdict.UNKNOWN
    assert "did not answer in 0.5 s" in result.detail


def test_a_handshake_that_times_out_has_sent_nothing(bolt, connect):
    with tcp_server(read_slowly) as port:
        settings = bolt.settings(endpoint=f"https://127.0.0.1:{port}", timeout=0.3)
        assert connect(settings).send(one_payload(bolt)).verdict is Verdict.UNREACHABLE


def test_each_request_on_a_kept_connection_has_its_own_deadline(bolt, connect):
    client = connect(bolt.settings(timeout=1))
    assert client.send(one_payload(bolt)).verdict is Verdict.ACCEPTED
    time.sleep(1.1)
    assert client.send(one_payload(bolt)).verdict is Verdict.ACCEPTED
    bolt.script(Fault(drip=0.1, headers={"Filler": "x" * 10_000}))
    assert "did not answer in 1 s" in client.send(one_payload(bolt)).detail
    assert bolt.connections == 1


def test_a_compressed_body_is_not_asked_for_and_not_decompressed(bolt, connect):
    client = connect(bolt.settings())
    client.send(one_payload(bolt))
    bolt.script(Fault(400, body=gzip.compress(bytes(64 << 20)), headers={"Content-Encoding": "gzip"}))
    tracemalloc.start()
    try:
        assert client.send(one_payload(bolt)).verdict is Verdict.REFUSED
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()
    assert bolt.requests[0].headers["accept-encoding"] == "identity"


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
        details += [client.send(one_payload(server)).detail, client.check().problem]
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


def test_instrumentation_at_any_depth_is_suppressed(cloud, connect, monkeypatch):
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
        results = list(pool.map(client.send, [one_payload(cloud) for _ in range(192)]))
    assert {result.verdict for result in results} == {Verdict.ACCEPTED}
    assert (len(cloud.stored), cloud.most_at_once, cloud.connections) == (192, 64, 64)


def on_importing_httpx(statement):
    """Return the start of a program that runs the statement halfway through the import of httpx."""
    return f"""
        import builtins, threading
        importing, plain_import = threading.Event(), builtins.__import__
        def watched_import(name, *arguments, **options):
            if name == "_models" and arguments[0]["__name__"] == "httpx":
                importing.set()
                {statement}
            return plain_import(name, *arguments, **options)
        assert "httpx" not in sys.modules
        builtins.__import__ = watched_import
    """


def test_a_fork_during_the_import_of_httpx_does_not_hang_the_child(cloud):
    source = """
        import signal
        provider, flush = set_up_provider("attach")
        call_model(provider, "parent")
        threading.Thread(target=flush).start()
        assert importing.wait(60)
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
        else:
            signal.alarm(20)
            import httpx
            call_model(provider, "child")
        assert flush()
    """
    quiet = {"PYTHONWARNINGS": "ignore:This process:DeprecationWarning"}  # Python's own, about threads
    done = run_program(on_importing_httpx("time.sleep(1)") + source, cloud, **quiet)
    assert (done.returncode, done.stderr, prompts(cloud)) == (0, "", ["child", "parent"])


@pytest.mark.parametrize(
    "ending", ["pass", "os.kill(os.getpid(), 15); time.sleep(60)"], ids=["exit", "SIGTERM"]
)
def test_the_first_request_may_come_as_the_process_ends(cloud, ending, tmp_path):
    # It starts as older releases of anyio do, and then stands for one that is not installed.
    (tmp_path / "anyio.py").write_text("from concurrent.futures import ThreadPoolExecutor; raise ImportError")
    source = f"""
        provider, _ = set_up_provider("attach", shutdown_on_exit=True, config={LONG_WAITS})
        call_model(provider)
        assert "httpx" not in sys.modules
        sys.path.insert(0, {str(tmp_path)!r})
        {ending}
    """
    done = run_program(source, cloud)
    assert (done.stderr, prompts(cloud)) == ("", ["Hello?"])


def test_sigterm_during_the_applications_own_import_of_httpx_loses_nothing(cloud):
    source = f"""
        provider, _ = set_up_provider("attach", config={LONG_WAITS})
        call_model(provider)
        import httpx
        time.sleep(60)
    """
    done = run_program(on_importing_httpx("os.kill(os.getpid(), 15)") + source, cloud)
    assert (done.returncode, prompts(cloud)) == (-15, ["Hello?"])
