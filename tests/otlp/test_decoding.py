"""A request decodes to the same in every encoding."""

import json

import pytest

from spanferry.otlp import json as otlp_json
from spanferry.otlp.decoding import BAD_SPAN_ID, BAD_TRACE_ID, Decoded
from spanferry.otlp.fields import MAX_DEPTH
from tests.otlp import samples
from tests.otlp.samples import END, EXPECTED, any_value, log, nested, pairs, request, span
from tests.support.processes import DATA


@pytest.fixture(params=[samples.read_protobuf, samples.read_text, otlp_json.convert])
def read(request):
    return request.param


def test_every_field_is_read(read):
    decoded = read(samples.whole_request())
    assert decoded == Decoded(EXPECTED, [])
    assert repr(decoded.batch) == repr(EXPECTED)  # since 0 == False


def test_a_span_needs_only_its_ids(read):
    [bare] = read(request([{"traceId": samples.TRACE, "spanId": samples.SPAN}])).batch.spans
    assert (bare.parent_id, bare.name, bare.start_ns, bare.attributes, bare.events) == (None, "", 0, {}, ())
    assert (bare.failed, bare.succeeded, bare.remote_parent) == (False, False, False)


def test_ok_is_not_the_same_as_unset(read):
    spans = read(request([span(status={"code": code}) for code in (0, 1, 2)])).batch.spans
    assert [(each.succeeded, each.failed) for each in spans] == [(False, False), (True, False), (False, True)]


def test_a_parent_is_remote_only_if_that_is_known(read):
    spans = read(request([span(flags=flags) for flags in (0x100, 0x200, 0x300)])).batch.spans
    assert [each.remote_parent for each in spans] == [False, False, True]


@pytest.mark.parametrize(
    ("field", "size", "reason"), [("traceId", 16, BAD_TRACE_ID), ("spanId", 8, BAD_SPAN_ID)]
)
def test_an_unusable_id_costs_its_span_alone(read, field, size, reason):
    unusable = ["", "00" * size, "ab" * (size - 1), "ab" * (size + 1)]
    decoded = read(request([*(span(**{field: text}) for text in unusable), span()]))
    assert (decoded.batch.spans, decoded.rejected) == (EXPECTED.spans, [reason] * 4)


@pytest.mark.parametrize("text", ["", "00" * 8, "abcd"])
def test_an_unusable_id_elsewhere_is_absent(read, text):
    batch = read(request([span(parentSpanId=text)], [log(traceId=text, spanId=text)])).batch
    assert (batch.spans[0].parent_id, batch.logs[0].trace_id, batch.logs[0].span_id) == (None, None, None)


def test_a_log_record_falls_back_on_its_observed_time_and_name_attribute(read):
    older = log(timeUnixNano="0", eventName="", attributes=pairs({"event.name": "gen_ai.user.message"}))
    [record] = read(request(logs=[older])).batch.logs
    assert (record.time_ns, record.event_name) == (END, "gen_ai.user.message")


@pytest.mark.parametrize("wrap", [lambda inner: {"in": inner}, lambda inner: [inner]], ids=["map", "list"])
def test_a_value_nested_too_deeply_costs_itself_alone(read, wrap):
    deepest, too_deep = nested(MAX_DEPTH, wrap), nested(MAX_DEPTH + 1, wrap)
    attributes = pairs({"deepest": deepest, "too deep": too_deep, "after": 1})
    batch = read(request([span(attributes=attributes)], [log(body=any_value(too_deep))])).batch
    assert batch.spans[0].attributes == {"deepest": deepest, "after": 1}
    assert batch.spans[0].dropped_attributes == 4
    assert (batch.logs[0].body, batch.logs[0].event_name) == (None, "gen_ai.choice")


def test_an_attribute_without_a_key_is_counted_as_dropped(read):
    [found] = read(request([span(attributes=pairs({"": 1, "kept": 2}))])).batch.spans
    assert (found.attributes, found.dropped_attributes) == ({"kept": 2}, 4)


def test_spans_of_one_resource_share_one_object(read):
    first, second = read(request([span(), span()])).batch.spans
    assert first.resource is second.resource


@pytest.mark.parametrize("library", ["otel-openai-events", "otel-openai-details", "vercel-ai"])
def test_a_real_recording_means_the_same_in_every_encoding(library):
    files = (DATA / "recordings" / library).glob("*.jsonl")
    requests = [json.loads(line) for file in files for line in file.read_bytes().splitlines()]
    assert requests
    for each in requests:
        decoded = samples.read_protobuf(each)
        assert decoded.batch.spans or decoded.batch.logs
        assert samples.read_text(each) == otlp_json.convert(each) == decoded
