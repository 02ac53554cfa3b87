"""The receiver binds its addresses, uses TLS and stops cleanly."""

import socket
import ssl
import subprocess
import sys

import grpc
import httpx
import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from spanferry.errors import SettingsError
from spanferry.settings.receivers import OtlpReceiverSettings, ServerTls
from spanferry.settings.values import Secret
from tests.sources.server.harness import EXPORT_TRACES, PROTOBUF, TIMEOUT, protobuf_body, request_head
from tests.support.processes import wait_until

CA, OTHER_CA = trustme.CA(), trustme.CA()
SERVER = CA.issue_cert("127.0.0.1")


@pytest.fixture
def files(tmp_path):
    pems = {"cert_file": SERVER.cert_chain_pems[0], "key_file": SERVER.private_key_pem}
    for name, pem in pems.items():
        pem.write_to_path(tmp_path / name)
    return {name: str(tmp_path / name) for name in pems}


def accepted_over_tls(server, client=None):
    """Return the protocols that accepted a span."""
    accepted = set()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    CA.configure_trust(context)
    identity = ()
    if client:
        client.configure_cert(context)
        identity = (client.private_key_pem.bytes(), client.cert_chain_pems[0].bytes())
    try:
        with httpx.Client(verify=context, trust_env=False, timeout=TIMEOUT) as http:
            url = f"https://{server.addresses['http']}/v1/traces"
            http.post(url, content=protobuf_body(), headers={"content-type": PROTOBUF}).raise_for_status()
        accepted.add("http")
    except (httpx.TransportError, ssl.SSLError):
        pass
    credentials = grpc.ssl_channel_credentials(CA.cert_pem.bytes(), *identity)
    with grpc.secure_channel(
        server.addresses["grpc"], credentials, [("grpc.enable_http_proxy", 0)]
    ) as channel:
        if not channel.unary_unary(EXPORT_TRACES).future(protobuf_body(), timeout=TIMEOUT).exception():
            accepted.add("grpc")
    return accepted


def test_the_default_is_loopback():
    protocols = OtlpReceiverSettings().protocols
    assert (protocols.grpc.endpoint, protocols.http.endpoint) == ("127.0.0.1:4317", "127.0.0.1:4318")


def test_a_protocol_can_be_off_and_a_host_can_be_a_name(serve):
    server = serve(grpc_at="off", http_at="localhost:0")
    assert list(server.addresses) == ["http"]
    assert server.addresses["http"].startswith("127.0.0.1:")
    assert list(serve(http_at="off").addresses) == ["grpc"]


@pytest.mark.parametrize("protocol", ["grpc", "http"])
def test_a_busy_port_names_the_cause_and_the_remedy(serve, protocol):
    address = serve().addresses[protocol]
    with pytest.raises(SettingsError, match=f"{address}: the port is in use.*--{protocol} HOST:PORT"):
        serve(**{f"{protocol}_at": address})


def test_no_other_server_can_share_the_grpc_port(server):
    port = int(server.addresses["grpc"].rpartition(":")[2])
    with pytest.raises(OSError, match="in use"):
        socket.create_server(("127.0.0.1", port), reuse_port=True)


def test_a_failed_start_leaves_nothing_listening(serve):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with pytest.raises(SettingsError, match="in use"):
        serve(grpc_at=address, http_at=address)
    assert serve(grpc_at=address).call(b"") == b""


@pytest.mark.parametrize("protocol", ["grpc", "http"])
@pytest.mark.parametrize(
    "endpoint", ["4317", "127.0.0.1:x", "127.0.0.1:65536", "http://127.0.0.1:1", "a..b:0"]
)
def test_a_bad_address_names_the_flag(serve, protocol, endpoint):
    with pytest.raises(SettingsError, match=f"--{protocol}"):
        serve(**{f"{protocol}_at": endpoint})


def test_an_empty_token_is_refused(serve):
    with pytest.raises(SettingsError, match="bearer_token is empty"):
        serve(bearer_token=Secret(" "))


def test_it_warns_only_when_exposed_with_no_protection(serve, files):
    exposed = {"grpc_at": "0.0.0.0:0", "http_at": ":0"}
    assert ["open to the network" in hint for hint in serve(**exposed).diagnostics.hints()] == [True, True]
    assert serve(**exposed, bearer_token=Secret("s3cret")).diagnostics.hints() == []
    assert serve(**exposed, tls=ServerTls(**files)).diagnostics.hints() == []
    assert serve().diagnostics.hints() == []


def test_tls(serve, files):
    server = serve(tls=ServerTls(**files))
    assert accepted_over_tls(server) == {"grpc", "http"}
    assert server.call(protobuf_body()).code() is grpc.StatusCode.UNAVAILABLE
    with pytest.raises(httpx.TransportError):
        server.post(protobuf_body())
    assert len(server.intake.spans) == 2


def test_mutual_tls_takes_only_clients_of_its_ca(serve, files, tmp_path):
    CA.cert_pem.write_to_path(tmp_path / "ca")
    server = serve(tls=ServerTls(**files, client_ca_file=str(tmp_path / "ca")))
    assert accepted_over_tls(server) == set()
    assert accepted_over_tls(server, OTHER_CA.issue_cert("app")) == set()
    assert accepted_over_tls(server, CA.issue_cert("app")) == {"grpc", "http"}
    assert len(server.intake.spans) == 2


def encrypted_key():
    key = serialization.load_pem_private_key(SERVER.private_key_pem.bytes(), None)
    encryption = serialization.BestAvailableEncryption(b"passphrase")
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)


@pytest.mark.parametrize("off", ["grpc_at", "http_at"])
@pytest.mark.parametrize(
    ("field", "content", "words"),
    [
        ("cert_file", None, "cannot read"),
        ("cert_file", lambda: b"garbage", "not a TLS certificate"),
        ("key_file", OTHER_CA.private_key_pem.bytes, "matching pair"),
        ("key_file", encrypted_key, "encrypted"),
        ("client_ca_file", lambda: b"", "holds no certificate"),
    ],
)
def test_a_bad_tls_file_is_named(serve, files, tmp_path, off, field, content, words):
    path = tmp_path / "bad.pem"
    if content:
        path.write_bytes(content())
    with pytest.raises(SettingsError, match=words) as error:
        serve(tls=ServerTls(**files | {field: str(path)}), **{off: "off"})
    assert str(path) in str(error.value)


def test_stopping_lets_requests_in_progress_finish_and_takes_no_new_ones(server, background):
    body = protobuf_body()
    server.intake.holding = True
    posted, called = background(server.post, body), background(server.call, body)
    wait_until(lambda: len(server.intake.held) == 2)
    with server.connect() as uploading:
        uploading.sendall(request_head(len(body), "Expect: 100-continue"))
        uploading.recv(4096)
        stopped = server.run(server.receiver.stop(TIMEOUT))
        assert server.post(body).status_code == 503
        assert server.call(body).code() is grpc.StatusCode.UNAVAILABLE
        server.intake.release()
        uploading.sendall(body)
        assert uploading.recv(4096).startswith(b"HTTP/1.1 200 ")
    assert (posted.result().status_code, called.result()) == (200, b"")
    stopped.result(TIMEOUT)
    for protocol in server.addresses:
        with pytest.raises(ConnectionRefusedError):
            server.connect(protocol)


def test_requests_that_outlast_the_grace_are_told_to_retry(server, background):
    server.intake.holding = True
    posted, called = background(server.post, protobuf_body()), background(server.call, protobuf_body())
    wait_until(lambda: len(server.intake.held) == 2)
    server.run(server.receiver.stop(0.05)).result(TIMEOUT)
    assert (posted.result().status_code, called.result().code()) == (503, grpc.StatusCode.UNAVAILABLE)
    server.intake.release()


QUIET_SERVER = """
import asyncio, sys
from spanferry.diagnostics.registry import Diagnostics
from spanferry.settings.receivers import *
from spanferry.sources.server.receiver import Receiver

async def main():
    listener = {"endpoint": "127.0.0.1:0", "tls": ServerTls(cert_file=sys.argv[1], key_file=sys.argv[2])}
    protocols = OtlpProtocols(grpc=GrpcListenerSettings(**listener), http=HttpListenerSettings(**listener))
    receiver = Receiver(OtlpReceiverSettings(protocols=protocols), None, Diagnostics())
    await receiver.start()
    for address in receiver.addresses.values():
        reader, writer = await asyncio.open_connection(*address.split(":"))
        writer.write(b"GET / HTTP/1.1\\r\\n\\r\\n")
        await reader.read()
        writer.close()
    await receiver.stop(1)

asyncio.run(main())
"""


def test_a_failed_handshake_writes_nothing_to_stderr(files, monkeypatch):
    monkeypatch.delenv("GRPC_VERBOSITY", raising=False)
    command = [sys.executable, "-c", QUIET_SERVER, files["cert_file"], files["key_file"]]
    result = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT)
    assert (result.returncode, result.stderr) == (0, "")
