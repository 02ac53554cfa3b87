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


def many():
    def one(service, first):
        ids = [f"{n:016x}" for n in range(first, first + 12)]
        made = request([span(spanId=id_) for id_ in ids], [log(spanId=id_) for id_ in ids])
        for (group,) in made.values():
            group["resource"] = {"attributes": pairs({"service.name": service})}
        return made

    shop, billing = one("shop", 1), one("billing", 101)
    return {key: shop[key] + billing[key] for key in shop}


def received(served):
    return [each for batch in served.intake.batches for each in without_wire(batch).spans]


def test_protobuf(serve):
    served, whole = serve(max_span_size=LIMIT), read_protobuf(many()).batch
    traces, logs = as_protobuf(many())
    assert served.call(traces) == b""
    assert served.post(logs, path="/v1/logs").status_code == 200
    assert len(served.intake.batches) > 2
    assert (received(served), served.intake.logs) == (whole.spans, whole.logs)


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
    served, body = serve(max_span_size=LIMIT), SPELLINGS[spelling](many()).encode()
    assert served.post(body, JSON).status_code == 200
    assert len(served.intake.batches) > 4
    assert len(served.intake.spans) == 24
    assert served.intake.spans == otlp_json.decode(body).batch.spans


def encoded(made, content_type):
    return json.dumps(made).encode() if content_type == JSON else as_protobuf(made)[0]


@pytest.mark.parametrize("content_type", [JSON, PROTOBUF])
def test_a_span_over_the_limit_loses_only_its_largest_attribute(serve, content_type, caplog):
    served = serve(max_span_size=LIMIT)
    large = span(attributes=pairs({"tokens": 7, "image": "x" * LIMIT, "model": "gpt-4o"}))
    assert served.post(encoded(request([large, span()]), content_type), content_type).status_code == 200
    shortened, whole = served.intake.spans
    assert shortened.attributes == {"tokens": 7, "model": "gpt-4o"}
    assert (shortened.span_id, shortened.events) == (whole.span_id, whole.events)
    assert served.diagnostics.counts()[metrics.SPANS_SHORTENED, ()] == 1
    assert "max_span_size" in caplog.text


@pytest.mark.parametrize("content_type", [JSON, PROTOBUF])
def test_rejected_spans_are_reported_for_the_whole_request(serve, content_type):
    served = serve(max_span_size=LIMIT)
    made = request([span(traceId="00" * 16), span()] * 10)
    response = served.post(encoded(made, content_type), content_type)
    assert (response.status_code, len(served.intake.spans)) == (200, 10)
    assert (
        sum(n for (metric, _), n in served.diagnostics.counts().items() if metric == metrics.SPANS_REFUSED)
        == 10
    )


@pytest.mark.parametrize("content_type", [JSON, PROTOBUF])
def test_a_request_that_is_cut_off_is_refused_whole(serve, content_type):
    served = serve(max_span_size=LIMIT)
    assert served.post(encoded(many(), content_type)[:-50], content_type).status_code == 400
    assert served.intake.batches == []
