"""Input that is larger than the memory for it is streamed or spilled to disk."""

import json
import random
import tempfile
import tracemalloc
from functools import partial

import pytest

from spanferry.errors import StateError
from spanferry.runners.files import convert as files
from spanferry.runners.files import sorting
from spanferry.sources.files.reader import read_files
from tests.sources.files import traces
from tests.sources.files.layouts import as_protobuf, framed, lines
from tests.sources.files.reading import read

CALLS = 640  # of 64 kB each


@pytest.fixture(scope="module")
def spans():
    return [traces.call(number, text="word " * 13_000) for number in range(1, CALLS + 1)]


LARGE = {
    "lines": lambda spans: lines(traces.request([span]) for span in spans).encode(),
    "document": lambda spans: json.dumps(traces.request(spans), sort_keys=True).encode(),
    "array": lambda spans: json.dumps([traces.request([span]) for span in spans], indent=1).encode(),
    "log": lambda spans: lines(
        {"log": lines([traces.request([s])]), "stream": "stdout"} for s in spans
    ).encode(),
    "log events": lambda spans: json.dumps(
        {"events": [{"timestamp": 1, "message": json.dumps(traces.request([span]))} for span in spans]}
    ).encode(),
    "protobuf": lambda spans: as_protobuf(traces.request(spans)),
    "frame": lambda spans: framed(as_protobuf(traces.request(spans))),
}


@pytest.mark.parametrize("layout", LARGE)
def test_a_large_file_is_never_held_whole(tmp_path, spans, layout):
    (path := tmp_path / "large").write_bytes(LARGE[layout](spans))
    tracemalloc.start()
    try:
        batches = read_files([str(path)], on_problem=pytest.fail)
        found = [(int(s.span_id, 16), s.scope, s.resource["service.name"]) for b in batches for s in b.spans]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

    assert found == [(number, "app", "shop") for number in range(1, CALLS + 1)]
    assert peak < path.stat().st_size


def test_a_long_request_that_is_cut_short_keeps_all_before_the_cut(read_content, spans):
    result = read_content(as_protobuf(traces.request(spans[:100]))[:-9])

    assert result.calls == list(range(1, 100))
    assert len(result.problems) == 1


def test_traces_that_spill_to_disk_give_the_same_payloads(tmp_path, monkeypatch):
    spans = []
    for trace in range(1, 501):
        spans.append(traces.span(trace, 1, at=trace, lasts=5, attributes={"session.id": f"s-{trace % 7}"}))
        for n in (2, 3):
            spans.append(traces.span(trace, n, at=trace + n, parent=1, attributes=traces.chat(trace * 4 + n)))
    in_memory = read(traces.write(tmp_path / "ordered", traces.request(spans)))
    random.Random(5).shuffle(spans)
    paths = [traces.write(tmp_path / str(n), *(traces.request([s]) for s in spans[n::2])) for n in (0, 1)]
    monkeypatch.setattr(files, "in_order_of_start", partial(sorting.in_order_of_start, max_bytes=1))

    assert read(*paths) == in_memory
    assert len(in_memory.events) == 2 * (1000 + 7)


def test_an_unusable_temporary_folder_is_named(read_content, spans, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))

    with pytest.raises(StateError, match="Set TMPDIR"):
        read_content({"data": traces.request(spans[:100])})
