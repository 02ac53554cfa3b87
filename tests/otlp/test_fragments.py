"""Spans and log records come back from their stored form, including the first release's."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from spanferry.errors import InputError, StateError
from spanferry.model.telemetry import Batch, SpanEvent
from spanferry.otlp.fields import MAX_DEPTH
from spanferry.otlp.protobuf import decode_traces
from spanferry.protos.fragment_pb2 import Fragment
from spanferry.storage.formats.fragments import read_fragment, split_by_trace
from spanferry.storage.formats.versions import FRAGMENT_VERSION
from tests.otlp.samples import EXPECTED, TRACE, as_protobuf, nested, request, span, without_wire

# Written by the first release. Never write it again: state folders and Kafka topics hold such records.
VERSION_1 = Path(__file__).with_name("fragment-v1.bin").read_bytes()
[SPAN], [LOG] = EXPECTED.spans, EXPECTED.logs

scalars = st.none() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False)
values = st.recursive(
    scalars | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


def stored(batch):
    [(_, record)] = split_by_trace(batch)
    return without_wire(read_fragment(record))


def test_a_version_1_record_is_still_read():
    assert Fragment.FromString(VERSION_1).format_version == 1
    without_kind = replace(EXPECTED, spans=[replace(each, kind=0) for each in EXPECTED.spans])  # it has none
    assert without_wire(read_fragment(VERSION_1)) == without_kind


@given(st.dictionaries(st.text(min_size=1), values, max_size=4), values)
def test_any_values_come_back(attributes, body):
    events = [SpanEvent("event", 1, attributes)]
    batch = Batch(
        [replace(SPAN, attributes=attributes, events=events, resource=attributes)],
        [replace(LOG, attributes=attributes, body=body)],
    )
    assert stored(batch) == batch


def test_a_span_that_came_as_protobuf_is_stored_as_it_came():
    batch = decode_traces(as_protobuf(request([span(traceState="kept=1")]))[0]).batch
    [(_, record)] = split_by_trace(batch)
    assert b"kept=1" in record
    assert without_wire(read_fragment(record)).spans == EXPECTED.spans


def test_a_batch_is_split_by_trace_and_keeps_its_order():
    other = replace(SPAN, trace_id="ab" * 16)
    ours = [SPAN, replace(SPAN, scope="other"), replace(SPAN, resource={"service.name": "b"}), SPAN]
    stray = replace(LOG, trace_id=None, span_id=None)
    records = split_by_trace(Batch([ours[0], other, *ours[1:]], [stray, LOG]))
    assert {trace: without_wire(read_fragment(record)) for trace, record in records} == {
        TRACE: Batch(ours, [LOG]),
        other.trace_id: Batch([other], []),
        "": Batch([], [stray]),
    }


def test_what_otlp_cannot_hold_is_stored_as_the_nearest_that_it_can():
    odd = {"huge": 2**70, "half": "a\ud83d", "tuple": (1, 2), 7: Path("a")}
    [back] = stored(Batch([replace(SPAN, attributes=odd, name="\udc00", start_ns=-1)])).spans
    assert back.attributes == {"huge": str(2**70), "half": "a\ufffd", "tuple": [1, 2], "7": "a"}
    assert (back.name, back.start_ns) == ("\ufffd", 0)


def test_the_deepest_value_is_stored_wherever_it_stands():
    deep = {"deep": nested(MAX_DEPTH)}
    batch = Batch(
        [replace(SPAN, attributes=deep, events=[SpanEvent("event", 1, deep)], resource=deep)],
        [replace(LOG, attributes=deep, body=deep["deep"])],
    )
    assert stored(batch) == batch


def test_a_value_that_holds_itself_is_cut():
    loop = []
    loop.append(loop)
    [back] = stored(Batch([replace(SPAN, attributes={"loop": loop})])).spans
    assert repr(back.attributes["loop"]) == "[" * MAX_DEPTH + "None" + "]" * MAX_DEPTH


def test_a_later_format_asks_for_an_upgrade_and_is_not_taken_for_damage():
    with pytest.raises(StateError, match="upgrade spanferry"):
        read_fragment(Fragment(format_version=FRAGMENT_VERSION + 1).SerializeToString())


@pytest.mark.parametrize(
    "record", [b"", VERSION_1[:-1], VERSION_1.replace(bytes.fromhex(TRACE), bytes(16))], ids=len
)
def test_a_damaged_record_is_named(record):
    with pytest.raises(InputError, match="damaged"):
        read_fragment(record)
