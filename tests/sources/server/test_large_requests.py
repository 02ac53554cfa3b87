"""A large request is decoded in pieces, and means what it would have meant whole."""

import json

import pytest

from spanferry.diagnostics import metrics
from spanferry.otlp import json as otlp_json
from tests.otlp.samples import (
    as_protobuf,
    log,
    pairs,
    read_protobuf,
    request,
    respell,
    snake_case,
    span,
    without_wire,
)
from tests.sources.server.harness import JSON, PROTOBUF

LIMIT = 2500  # of a span, and so also of a piece


def large_request():
    def one(service, first):
        ids = [f"{n:016x}" for n in range(first, first + 12)]
        made = request([span(spanId=id_) for id_ in ids], [log(spanId=id_) for id_ in ids])
        for (group,) in made.values():
            group["resource"] = {"attributes": pairs({"service.name": service})}
        return made

    shop, billing = one("shop", 1), one("billing", 101)
    return {key: shop[key] + billing[key] for key in shop}


def received(server):
    return [each for batch in server.intake.batches for each in without_wire(batch).spans]


def test_protobuf(serve):
    server, whole = serve(max_span_size=LIMIT), read_protobuf(large_request()).batch
    traces, logs = as_protobuf(large_request())
    assert server.call(traces) == b""
    assert server.post(logs, path="/v1/logs").status_code == 200
    assert len(server.intake.batches) > 2
    assert (received(server), server.intake.logs) == (whole.spans, whole.logs)


SPELLINGS = {
    "compact": lambda made: json.dumps(made, separators=",:"),
    "indented": lambda made: json.dumps(made, indent=0).replace("\n", "\r\n"),
    "the resource last": lambda made: json.dumps(
        {key: [dict(reversed(group.items())) for group in groups] for key, groups in made.items()}
    ),
    "snake case": lambda made: json.dumps(respell(made, snake_case)),
    "a byte order mark": lambda made: "\ufeff" + json.dumps(made),
    "half a surrogate pair": lambda made: json.dumps(made).replace('"chat"', '"chat \\ud83d"'),
    "a raw line break": lambda made: json.dumps(made).replace('"chat"', '"ch\nat"'),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_json(serve, spelling):
    server, body = serve(max_span_size=LIMIT), SPELLINGS[spelling](large_request()).encode()
    assert server.post(body, JSON).status_code == 200
    assert len(server.intake.batches) > 4
    assert len(server.intake.spans) == 24
    assert server.intake.spans == otlp_json.decode(body).batch.spans


def encoded(made, content_type):
    return json.dumps(made).encode() if content_type == JSON else as_protobuf(made)[0]


@pytest.mark.parametrize("content_type", [JSON, PROTOBUF])
def test_a_span_over_the_limit_loses_only_its_largest_attribute(serve, content_type, caplog):
    server = serve(max_span_size=LIMIT)
    large = span(attributes=pairs({"tokens": 7, "image": "x" * LIMIT, "model": "gpt-4o"}))
    assert server.post(encoded(request([large, span()]), content_type), content_type).status_code == 200
    shortened, whole = server.intake.spans
    assert shortened.attributes == {"tokens": 7, "model": "gpt-4o"}
    assert (shortened.span_id, shortened.events) == (whole.span_id, whole.events)
    assert server.diagnostics.counts()[metrics.SPANS_SHORTENED, ()] == 1
    assert "max_span_size" in caplog.text


@pytest.mark.parametrize("content_type", [JSON, PROTOBUF])
def test_rejected_spans_are_reported_for_the_whole_request(serve, content_type):
    server = serve(max_span_size=LIMIT)
    made = request([span(traceId="00" * 16), span()] * 10)
    response = server.post(encoded(made, content_type), content_type)
    assert (response.status_code, len(server.intake.spans)) == (200, 10)
    assert (
        sum(n for (metric, _), n in server.diagnostics.counts().items() if metric == metrics.SPANS_REFUSED)
        == 10
    )


@pytest.mark.parametrize("content_type", [JSON, PROTOBUF])
def test_a_request_that_is_cut_off_is_refused_whole(serve, content_type):
    server = serve(max_span_size=LIMIT)
    assert server.post(encoded(large_request(), content_type)[:-50], content_type).status_code == 400
    assert server.intake.batches == []
