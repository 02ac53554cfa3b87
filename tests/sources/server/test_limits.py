"""The receiver bounds the size, number and duration of requests."""

import gzip
import threading
import zlib

import grpc
import pytest
import zstandard

from spanferry.otlp import json
from spanferry.settings.values import MIB, Secret
from spanferry.sources.compression import decompress
from tests.sources.server.harness import EXPORT_TRACES, JSON, TIMEOUT, json_body, protobuf_body, request_head
from tests.support.processes import wait_until

COMPRESSORS = {"gzip": gzip.compress, "deflate": zlib.compress, "zstd": zstandard.compress}


def body_of(size):
    guess = protobuf_body(text="x" * size)
    body = protobuf_body(text="x" * (2 * size - len(guess)))
    assert len(body) == size
    return body


def silent_call(server, until):
    """Make a call that sends its headers and no message, and return its error."""

    def messages():
        until.wait(TIMEOUT)
        yield from ()

    with server.channel() as channel:
        call = channel.stream_unary(EXPORT_TRACES).future(messages(), timeout=TIMEOUT)
        return call.exception()


@pytest.fixture
def test_ended():
    event = threading.Event()
    yield event
    event.set()


def test_the_default_limit_is_64_mib_on_both_protocols(server):
    body = body_of(64 * MIB)
    assert server.post(body).status_code == 200
    assert server.call(body) == b""
    assert len(server.intake.spans) == 2
    server.intake.batches.clear()
    assert server.post(body + b"\0").status_code == 413
    assert server.call(body + b"\0").code() is grpc.StatusCode.RESOURCE_EXHAUSTED
    wait_until(lambda: server.refused() == 2)


def test_a_stated_length_is_refused_before_the_body_is_sent(server):
    with server.connect() as sock:
        sock.sendall(request_head(65 * MIB, "Expect: 100-continue"))
        assert sock.recv(4096).startswith(b"HTTP/1.1 413 ")


def test_a_wrong_token_is_refused_before_the_body_is_sent(serve, test_ended):
    server = serve(bearer_token=Secret("s3cret"))
    with server.connect() as sock:
        sock.sendall(request_head(100))
        assert sock.recv(4096).startswith(b"HTTP/1.1 401 ")
    assert silent_call(server, test_ended).code() is grpc.StatusCode.UNAUTHENTICATED


def test_a_chunked_body_has_the_same_limit(serve):
    server = serve(max_request_body_size=1000)
    assert server.post(iter([b"x" * 600] * 2)).status_code == 413


@pytest.mark.parametrize("name", COMPRESSORS)
def test_the_limit_applies_after_decompression(serve, name):
    server = serve(max_request_body_size=MIB)
    assert server.post(COMPRESSORS[name](body_of(MIB)), content_encoding=name).status_code == 200
    assert server.post(COMPRESSORS[name](body_of(MIB + 1)), content_encoding=name).status_code == 413
    assert server.refused("too_large") == 1


def test_the_limit_applies_after_decompression_on_grpc(serve):
    error = serve(max_request_body_size=MIB).call(body_of(MIB + 1), compression=grpc.Compression.Gzip)
    assert error.code() is grpc.StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("name", COMPRESSORS)
def test_decompression_goes_in_bounded_steps(name):
    sizes = [len(piece) for piece in decompress(name, [COMPRESSORS[name](bytes(32 * MIB))])]
    assert sum(sizes) == 32 * MIB
    assert max(sizes) < 9 * MIB


def test_endless_nesting_is_400(server):
    response = server.post(b'{"resourceSpans":' + b"[" * 1_000_000, JSON)
    assert response.status_code == 400
    assert "nested too deeply" in response.json()["message"]


def test_both_protocols_share_the_limit_on_concurrent_requests(serve, background):
    server = serve(max_concurrent_requests=2)
    server.intake.holding = True
    held = [background(server.post, protobuf_body()), background(server.call, protobuf_body())]
    wait_until(lambda: len(server.intake.held) == 2)
    response = server.post(protobuf_body())
    assert (response.status_code, response.headers["retry-after"]) == (503, "1")
    assert server.call(protobuf_body()).code() is grpc.StatusCode.UNAVAILABLE
    assert server.refused("busy") == 2
    server.intake.release()
    for request in held:
        request.result()
    assert server.post(protobuf_body()).status_code == 200


def test_a_client_that_gives_up_neither_cancels_its_batch_nor_frees_its_slot(serve):
    server = serve(max_concurrent_requests=1)
    server.intake.holding = True
    with server.channel() as channel:
        call = channel.unary_unary(EXPORT_TRACES).future(protobuf_body())
        wait_until(lambda: server.intake.held)
        call.cancel()
        assert server.call(b"").code() is grpc.StatusCode.UNAVAILABLE
    server.intake.release()
    wait_until(lambda: server.post(b"").status_code == 200)


def test_requests_in_progress_share_96_mib(server, background):
    body = body_of(35 * MIB)
    server.intake.holding = True
    held = [background(server.post, body), background(server.call, body)]
    wait_until(lambda: len(server.intake.held) == 2)
    assert server.post(zstandard.compress(body), content_encoding="zstd").status_code == 503
    assert server.call(body).code() is grpc.StatusCode.UNAVAILABLE
    server.intake.release()
    assert (held[0].result().status_code, held[1].result()) == (200, b"")
    assert server.post(body).status_code == 200


def test_a_request_that_is_alone_fits_though_it_does_not_compress(server):
    assert server.post(gzip.compress(body_of(60 * MIB), 0), content_encoding="gzip").status_code == 200


def test_a_slow_body_is_refused_so_that_it_may_be_sent_again(serve, test_ended):
    server = serve(read_timeout=1.0)
    with server.connect() as sock:
        sock.sendall(request_head(100) + b"\n")
        reply = sock.makefile("rb")
        with reply:
            assert reply.read().startswith(b"HTTP/1.1 503 ")
    error = silent_call(server, test_ended)
    assert error.code() is grpc.StatusCode.UNAVAILABLE
    assert "read_timeout" in error.details()
    assert server.refused("slow") == 2


@pytest.mark.parametrize(("protocol", "start"), [("http", b""), ("http", b"POST /v1/tr"), ("grpc", b"")])
def test_a_connection_that_never_gets_to_a_request_is_closed(serve, protocol, start):
    with serve(read_timeout=0.2).connect(protocol) as sock, sock.makefile("rb") as reply:
        sock.sendall(start)
        assert b"HTTP/1.1" not in reply.read()


def test_slow_senders_hold_up_nobody(serve, background, test_ended):
    server = serve(read_timeout=10.0 * TIMEOUT)
    silent = [background(silent_call, server, test_ended) for _ in range(3)]
    with server.connect() as sock:
        sock.sendall(request_head(100))
        assert server.post(protobuf_body()).status_code == 200
        assert [server.call(protobuf_body()) for _ in range(3)] == [b""] * 3
    assert not any(call.done() for call in silent)


def test_a_body_that_breaks_off_stores_nothing(server):
    body = protobuf_body()
    with server.connect() as sock:
        sock.sendall(request_head(2 * len(body), "Expect: 100-continue"))
        sock.recv(4096)
        sock.sendall(body)
    wait_until(lambda: server.refused("incomplete"))
    assert server.intake.batches == []


def test_others_are_served_while_a_large_request_is_decoded(server, background, monkeypatch):
    begun, may_end, decode = threading.Event(), threading.Event(), json.decode

    def slow_decode(data):
        begun.set()
        may_end.wait(2 * TIMEOUT)
        return decode(data)

    monkeypatch.setattr(json, "decode", slow_decode)
    large = background(server.post, json_body() + b" " * MIB, JSON)
    assert begun.wait(TIMEOUT)
    assert server.post(protobuf_body(text="x" * MIB)).status_code == 200
    may_end.set()
    assert large.result().status_code == 200
