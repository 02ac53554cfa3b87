"""OTLP/JSON is read in each spelling that it comes in."""

import json
import math

import pytest

from spanferry.errors import InputError
from spanferry.otlp.decoding import BAD_TRACE_ID, MALFORMED, Decoded
from spanferry.otlp.json import decode, decode_strict
from tests.otlp.samples import (
    EXPECTED,
    base64_ids,
    pairs,
    read_text,
    request,
    respell,
    snake_case,
    span,
    whole_request,
)

OLD_NAMES = {
    "scopeSpans": "instrumentationLibrarySpans",
    "scopeLogs": "instrumentationLibraryLogs",
    "scope": "instrumentationLibrary",
    "logRecords": "logs",
}


def upper_case_ids(key, value):
    return key, value.upper() if key.endswith("Id") else value


def url_safe_ids(key, value):
    key, value = base64_ids(key, value)
    return key, value.rstrip("=").replace("+", "-").replace("/", "_") if key.endswith("Id") else value


def bare_numbers(key, value):
    return key, int(value) if key.endswith(("UnixNano", "intValue")) else value


def quoted_numbers(key, value):
    return key, str(value) if type(value) in (int, float) else value


def long_objects(key, value):
    if not key.endswith("UnixNano"):
        return key, value
    high, low = divmod(int(value), 2**32)
    return key, {"low": (low + 2**31) % 2**32 - 2**31, "high": high, "unsigned": True}


def enum_names(key, value):
    return key, {"code": "STATUS_CODE_ERROR", "kind": "SPAN_KIND_CLIENT"}.get(key, value)


def old_names(key, value):
    return OLD_NAMES.get(key, key), value


def tempo_batches(key, value):
    return key.replace("resourceSpans", "batches"), value


def unknown_fields(key, value):
    return key, {"laterField": [1]} | value if isinstance(value, dict) else value


def null_alternatives(key, value):
    return key, {"stringValue": None, "intValue": None} | value if key in ("value", "body") else value


def bare_lists(key, value):
    return key, value["values"] if key in ("arrayValue", "kvlistValue") else value


@pytest.mark.parametrize("then", [lambda *pair: pair, snake_case], ids=["camel", "snake"])
@pytest.mark.parametrize(
    "spelling",
    [
        upper_case_ids,
        base64_ids,
        url_safe_ids,
        bare_numbers,
        quoted_numbers,
        long_objects,
        enum_names,
        old_names,
        tempo_batches,
        unknown_fields,
        null_alternatives,
        bare_lists,
    ],
)
def test_every_spelling_means_the_same(spelling, then):
    respelled = respell(whole_request(), spelling)
    assert respelled != whole_request()
    assert read_text(respell(respelled, then)) == Decoded(EXPECTED, [])


def test_the_specifications_spelling_needs_no_repair():
    assert decode_strict(json.dumps(whole_request()).encode()).batch == EXPECTED


def test_a_byte_order_mark_and_windows_line_ends_are_ignored():
    text = json.dumps(whole_request(), indent=1, ensure_ascii=False).replace("\n", "\r\n")
    assert decode(text.encode("utf-8-sig")).batch == EXPECTED


@pytest.mark.parametrize(
    ("written", "text"), [(rb"a\ud83d", "a\ufffd"), (b"a\xff", "a\ufffd"), (b"a\tb", "a\tb")]
)
def test_text_that_json_forbids_becomes_valid(written, text):
    body = json.dumps(request([span(name="HERE", attributes=pairs({"HERE": ["HERE"]}))])).encode()
    [found] = decode(body.replace(b"HERE", written)).batch.spans
    assert (found.name, found.attributes) == (text, {text: [text]})


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ({"doubleValue": "Infinity"}, math.inf),
        ({"doubleValue": -math.inf}, -math.inf),
        ({"doubleValue": 2}, 2.0),
        ({"intValue": "1e3"}, 1000),
        ({"intValue": 7.0}, 7),
        ({"boolValue": "true"}, True),
        ({"stringValue": {"a": 1}}, '{"a": 1}'),
    ],
)
def test_a_value_in_a_loose_spelling(value, expected):
    [found] = read_text(request([span(attributes=[{"key": "k", "value": value}])])).batch.spans
    assert repr(found.attributes["k"]) == repr(expected)


@pytest.mark.parametrize(
    "value", [{"intValue": "many"}, {"intValue": "1e999999999"}, {"bytesValue": "?"}, {"arrayValue": 7}, 7]
)
def test_a_broken_value_costs_itself_alone(value):
    attributes = [{"key": "broken", "value": value}, *pairs({"kept": 1})]
    [found] = read_text(request([span(attributes=attributes)])).batch.spans
    assert (found.attributes, found.dropped_attributes) == ({"kept": 1}, 4)


@pytest.mark.parametrize("time", ["soon", "-1", str(2**64), None, []])
def test_a_broken_time_is_missing(time):
    [found] = read_text(request([span(startTimeUnixNano=time)])).batch.spans
    assert (found.start_ns, found.name) == (0, "chat")


def test_what_is_no_span_is_rejected_alone():
    decoded = read_text(request([None, span(traceId="z" * 32), span(traceId=7), span()]))
    assert (decoded.batch.spans, decoded.rejected) == (
        EXPECTED.spans,
        [MALFORMED, BAD_TRACE_ID, BAD_TRACE_ID],
    )


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "not valid JSON"),
        (b'{"resourceSpans": [', "line 1"),
        (b"[]", "a JSON object"),
        (b'{"resourceSpans": 7}', "resourceSpans must be a list"),
        (b'{"resourceSpans": [7]}', "must be an object"),
        (b"[" * 200_000, "nested too deeply"),
        (b"9" * 5000, "thousands of digits"),
    ],
    ids=lambda each: each[:20],
)
def test_what_is_no_request_is_named(body, words):
    with pytest.raises(InputError, match=words):
        decode(body)
