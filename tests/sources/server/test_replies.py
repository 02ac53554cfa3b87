"""The receiver answers each request as OTLP specifies."""

import gzip
import zlib

import grpc
import pytest
import zstandard
from google.protobuf import json_format
from google.rpc.error_details_pb2 import RetryInfo
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceResponse

from spanferry.diagnostics.metrics import SPANS_REFUSED
from spanferry.errors import UnavailableError
from spanferry.settings.values import Secret
from tests.sources.server.harness import JSON, PROTOBUF, json_body, protobuf_body, request_head
from tests.support.processes import wait_until

BODIES = {PROTOBUF: protobuf_body(), JSON: json_body()}
each_encoding = pytest.mark.parametrize("encoding", BODIES)


def parsed(response, encoding, message):
    assert response.headers["content-type"] == encoding
    if encoding == JSON:
        return json_format.Parse(response.content, message())
    return message.FromString(response.content)


def retry_seconds(status):
    retry = RetryInfo()
    assert status.details[0].Unpack(retry)
    return retry.retry_delay.ToMilliseconds() / 1000


@pytest.mark.parametrize(("encoding", "reply"), [(PROTOBUF, b""), (JSON, b"{}")])
def test_success_is_an_empty_message_in_the_requests_encoding(server, encoding, reply):
    response = server.post(BODIES[encoding], f"{encoding.upper()}; charset=utf-8")
    assert (response.status_code, response.headers["content-type"], response.content) == (
        200,
        encoding,
        reply,
    )
    assert [span.span_id for span in server.intake.spans] == ["02" * 8]


@pytest.mark.parametrize("path", ["/v1/traces", "/v1/logs", "/v1/metrics"])
def test_an_empty_request_succeeds_and_stores_nothing(server, path):
    assert server.post(b"", path=path).status_code == 200
    assert server.post(b"{}", JSON, path).status_code == 200
    assert server.call(b"") == b""
    assert server.intake.batches == []


def test_logs_come_as_json(server):
    body = b'{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"eventName": "gen_ai.choice"}, 7]}]}]}'
    assert server.post(body, JSON, "/v1/logs").json()["partialSuccess"]["rejectedLogRecords"] == "1"
    assert [record.event_name for record in server.intake.logs] == ["gen_ai.choice"]
    assert server.diagnostics.total(SPANS_REFUSED) == 0


def test_spans_with_unusable_ids_are_a_partial_success(server):
    ids = (bytes(8), b"\2" * 8, b"\3")
    replies = [
        parsed(server.post(protobuf_body(*ids)), PROTOBUF, ExportTraceServiceResponse),
        parsed(server.post(json_body(*(i.hex() for i in ids)), JSON), JSON, ExportTraceServiceResponse),
        ExportTraceServiceResponse.FromString(server.call(protobuf_body(*ids))),
    ]
    for reply in replies:
        assert reply.partial_success.rejected_spans == 2
        assert "span id" in reply.partial_success.error_message
    assert len(server.intake.spans) == 3
    assert (server.diagnostics.total(SPANS_REFUSED, "bad_id"), server.refused()) == (6, 0)


@each_encoding
@pytest.mark.parametrize(
    ("request_", "code", "reason", "words"),
    [
        ({"body": b"\n\xff{"}, 400, "malformed", "not"),
        ({"content_encoding": "gzip"}, 400, "malformed", "gzip"),
        ({"content_encoding": "zstd"}, 400, "malformed", "zstd"),
        ({"path": "/"}, 404, "wrong_path", "/v1/traces"),
        ({"method": "PUT"}, 405, "wrong_method", "POST"),
        ({"content_encoding": "br"}, 415, "unsupported", "gzip"),
    ],
)
def test_a_refusal_is_a_status_in_the_requests_encoding(server, encoding, request_, code, reason, words):
    response = server.post(**{"body": BODIES[encoding], "content_type": encoding} | request_)
    assert response.status_code == code
    assert words in parsed(response, encoding, Status).message
    assert "retry-after" not in response.headers
    assert (server.refused(reason), server.intake.batches) == (1, [])


@pytest.mark.parametrize("content_type", ["text/plain", None])
def test_another_content_type_is_415(server, content_type):
    response = server.post(json_body(), content_type)
    assert response.status_code == 415
    assert PROTOBUF in parsed(response, JSON, Status).message


def test_405_names_the_method(server):
    assert server.post(None, None, method="GET").headers["allow"] == "POST"


def test_garbage_over_grpc_is_an_invalid_argument(server):
    assert server.call(b"\n\xff{").code() is grpc.StatusCode.INVALID_ARGUMENT
    assert server.call(b"", "/other.Service/Export").code() is grpc.StatusCode.UNIMPLEMENTED


def test_the_operator_hears_once_of_each_kind_of_refusal(server):
    for body in (b"{", b"[1", b"nul"):
        server.post(body, JSON)
    [hint] = server.diagnostics.hints()
    assert "not valid JSON" in hint
    assert server.refused("malformed") == 3


def test_what_is_not_http_logs_nothing(server, caplog):
    with server.connect() as sock:
        sock.sendall(b"POST /v1/traces HTTP/1.1\r\nAuthorization: Bearer s3cret\0\r\n\r\n")
        assert b" 400 " in sock.recv(4096)
    assert caplog.records == []


def raw_deflate(data):
    return zlib.compress(data, wbits=-15)


COMPRESSORS = [
    ("gzip", gzip.compress),
    ("GZIP", lambda data: gzip.compress(data[:9]) + gzip.compress(data[9:])),
    ("deflate", zlib.compress),
    ("deflate", raw_deflate),
    ("zstd", zstandard.compress),
    ("zstd", lambda data: zstandard.compress(data[:9]) + zstandard.compress(data[9:])),
]


@pytest.mark.parametrize(("name", "compress"), COMPRESSORS)
def test_compressed_bodies_are_read_unless_cut_short(server, name, compress):
    text = "".join(str(n * n) for n in range(20_000))
    body = compress(protobuf_body(text=text))
    assert server.post(body, content_encoding=name).status_code == 200
    assert server.post(compress(json_body()), JSON, content_encoding=name).status_code == 200
    assert server.post(body[:-2], content_encoding=name).status_code == 400
    assert [span.attributes.get("text") for span in server.intake.spans] == [text, None]


def test_a_chunked_body_is_read(server):
    body = protobuf_body()
    assert server.post(iter([body[:5], body[5:]]), content_encoding="identity").status_code == 200
    assert len(server.intake.spans) == 1


def test_a_client_that_asks_first_is_told_to_continue(server):
    body = protobuf_body()
    with server.connect() as sock:
        sock.sendall(request_head(len(body), "Expect: 100-continue"))
        assert sock.recv(4096).startswith(b"HTTP/1.1 100 ")
        sock.sendall(body)
        assert sock.recv(4096).startswith(b"HTTP/1.1 200 ")


def test_the_response_waits_until_the_batch_is_stored(server, background):
    server.intake.holding = True
    posted, called = background(server.post, protobuf_body()), background(server.call, protobuf_body())
    wait_until(lambda: len(server.intake.held) == 2)
    assert server.post(b"").status_code == 200
    assert not posted.done()
    assert not called.done()
    server.intake.release()
    assert (posted.result().status_code, called.result()) == (200, b"")


@each_encoding
def test_a_full_disk_is_503_with_retry_after(server, encoding):
    server.intake.failures = [UnavailableError("the disk is full", 2.5)]
    response = server.post(BODIES[encoding], encoding)
    assert (response.status_code, response.headers["retry-after"]) == (503, "3")
    status = parsed(response, encoding, Status)
    assert (status.message, retry_seconds(status)) == ("the disk is full", 2.5)
    assert (server.refused("unavailable"), server.diagnostics.total(SPANS_REFUSED, "unavailable")) == (1, 1)


def test_a_full_disk_is_unavailable_with_retry_info(server):
    server.intake.failures = [UnavailableError("the disk is full", 2.5)]
    error = server.call(protobuf_body())
    assert (error.code(), error.details()) == (grpc.StatusCode.UNAVAILABLE, "the disk is full")
    trailers = dict(error.trailing_metadata())
    assert retry_seconds(Status.FromString(trailers["grpc-status-details-bin"])) == 2.5
    assert RetryInfo.FromString(trailers["google.rpc.retryinfo-bin"]).retry_delay.seconds == 2


def test_a_fault_of_our_own_is_retryable_and_tells_the_client_no_detail(server):
    server.intake.submit = lambda batch: {}["private"]
    response = server.post(protobuf_body())
    assert (response.status_code, response.headers["retry-after"]) == (503, "1")
    assert b"private" not in response.content
    assert server.call(protobuf_body()).code() is grpc.StatusCode.UNAVAILABLE
    assert server.refused("internal") == 2
    assert "KeyError" in server.diagnostics.hints()[0]


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer s3cre", "Basic s3cret", "s3cret"])
def test_a_wrong_token_is_401(serve, header):
    server = serve(bearer_token=Secret("s3cret"))
    headers = {"authorization": header} if header else {}
    response = server.post(protobuf_body(), **headers)
    assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
    assert server.post(b"", path="/v1/metrics", **headers).status_code == 401
    assert server.call(protobuf_body(), **headers).code() is grpc.StatusCode.UNAUTHENTICATED
    assert (server.refused("unauthenticated"), server.intake.batches) == (3, [])
    assert "s3cre" not in response.text + server.diagnostics.hints()[0]


def test_the_token_is_compared_as_bytes_and_its_scheme_in_any_case(serve):
    server = serve(bearer_token=Secret("s3cret\n"))
    assert server.post(protobuf_body(), authorization=b"Bearer \xff\xfe").status_code == 401
    assert server.post(protobuf_body(), authorization="bearer s3cret").status_code == 200
