"""Damaged input is read or refused, and what is read keeps the model's invariants."""

import json
import random
import re

import pytest

from spanferry.errors import InputError, StateError
from spanferry.otlp import json as otlp_json
from spanferry.otlp.decoding import MALFORMED
from spanferry.otlp.protobuf import decode_logs, decode_traces
from spanferry.storage.formats.fragments import read_fragment, split_by_trace
from tests.otlp.samples import EXPECTED, as_protobuf, pairs, request, respell, span, whole_request

TRACES, LOGS = as_protobuf(whole_request())
WRONG = [None, True, -1, 1.5, 2**70, "", "x", "\ud800", [], [None], [[]], {}, {"values": 1}, {"low": "x"}]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 1, 1, 1, 9])] = rng.randbytes(rng.choice([0, 1, 1, 1]))
    return bytes(data)


def assert_valid(batch):
    for each in batch.spans:
        assert re.fullmatch("[0-9a-f]{32}:[0-9a-f]{16}", f"{each.trace_id}:{each.span_id}")
        assert 0 <= each.start_ns < 2**64
        assert 0 <= each.end_ns < 2**64
    assert not re.search(r"(?<!\\)\\ud[89a-f]", repr(batch))
    stored = [read_fragment(record) for _, record in split_by_trace(batch)]
    assert sum(len(each.spans) + len(each.logs) for each in stored) == len(batch.spans) + len(batch.logs)


@pytest.mark.parametrize(
    ("data", "read"),
    [
        (TRACES, lambda data: decode_traces(data).batch),
        (LOGS, lambda data: decode_logs(data).batch),
        (json.dumps(whole_request()).encode(), lambda data: otlp_json.decode(data).batch),
        (split_by_trace(EXPECTED)[0][1], read_fragment),
    ],
    ids=["traces", "logs", "json", "fragment"],
)
def test_damaged_bytes(data, read):
    rng, refused = random.Random(1), 0
    for _ in range(1500):
        try:
            batch = read(damaged(data, rng))
        except (InputError, StateError):
            refused += 1
        else:
            assert_valid(batch)
    assert 0 < refused < 1500


def test_strict_and_repaired_json_agree_on_values_of_the_wrong_type():
    rng = random.Random(2)

    def spoil(key, value):
        return key, rng.choice(WRONG) if rng.random() < 0.015 else value

    for _ in range(1500):
        spoiled = respell(whole_request(), spoil)
        try:
            decoded = otlp_json.decode(json.dumps(spoiled).encode())
        except InputError:
            with pytest.raises(InputError):
                otlp_json.convert(spoiled)
        else:
            assert decoded == otlp_json.convert(spoiled)
            assert_valid(decoded.batch)


def test_protobuf_text_that_is_not_utf8_costs_one_character():
    traces, _ = as_protobuf(request([span(name="HERE", attributes=pairs({"HERE": ["HERE"]}))]))
    [found] = decode_traces(traces.replace(b"HERE", b"HER\xff")).batch.spans
    assert (found.name, found.attributes) == ("HER\ufffd", {"HER\ufffd": ["HER\ufffd"]})


def test_a_broken_protobuf_span_costs_itself_alone():
    traces, _ = as_protobuf(request([span(name="HERE"), span()]))
    decoded = decode_traces(traces.replace(b"\x2a\x04HERE", b"\xff" * 5 + b"\x7f"))
    assert ([each.name for each in decoded.batch.spans], decoded.rejected) == (["chat"], [MALFORMED])


def test_a_protobuf_request_that_is_cut_short_is_refused_whole():
    with pytest.raises(InputError, match="cut short"):
        decode_traces(TRACES[:-1])
