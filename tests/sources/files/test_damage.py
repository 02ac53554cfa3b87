"""A broken record costs only itself, and no input makes a reader crash or hang."""

import gzip
import json
import random
import re

import pytest
import zstandard

from spanferry.sources.files.records import MAX_RECORD_SIZE
from tests.sources.files import traces
from tests.sources.files.layouts import LAYOUTS, as_protobuf, framed, lines, table
from tests.sources.files.reading import SAMPLES, read
from tests.sources.files.test_forms import PACKINGS
from tests.support.processes import run_spanferry

CALLS = [traces.call(number) for number in (1, 2, 3)]
REQUESTS = [traces.request([call]) for call in CALLS]
ROWS = [
    {"context.trace_id": f"{n:032x}", "context.span_id": f"{n:016x}", "start_time": f"2026-01-05 12:0{n}:00"}
    | {f"attributes.{key}": value for key, value in traces.chat(n).items()}
    for n in (1, 2, 3)
]
CONSOLE = [
    {"name": "chat", "context": {"trace_id": f"0x{n:032x}", "span_id": f"0x{n:016x}"}, "kind": "CLIENT"}
    | {"start_time": f"2026-01-05T12:0{n}:00Z", "attributes": traces.chat(n)}
    for n in (1, 2, 3)
]
WHOLE = {
    "lines": lines(REQUESTS),
    "pretty values": lines(REQUESTS, indent=2),
    "pretty document": json.dumps(traces.request(CALLS), indent=2),
    "document on one line": json.dumps(traces.request(CALLS)),
    "array": json.dumps(ROWS, indent=1),
    "console": lines(CONSOLE, indent=4),
    "table": table(ROWS),
}
BREAKS = {
    "a quote too many": lambda text: text.replace("Question 2", 'Question" 2'),
    "no id": lambda text: text.replace(f"{2:032x}", ""),
}
NOISE = [b'"', b"{", b"}", b"[", b"]", b",", b":", b"\\", b"\n", b"\r", b"\0", b"\xff", b"\\ud800", b"9" * 30]
ODD_VALUES = [None, True, -1, 0, 1.5, 10**30, float("nan"), float("inf"), "", "x", "\ud800", "{", '"']
ODD_VALUES += ["[[1]]", "{'a': b}", [], [None], [[]], [{}], {}, {"": None}, {"a": {"b": []}}]


@pytest.mark.parametrize("damage", BREAKS)
@pytest.mark.parametrize("form", WHOLE)
def test_a_broken_record_costs_only_itself_and_has_its_line(read_content, form, damage):
    text = WHOLE[form]

    result = read_content(BREAKS[damage](text))

    assert result.calls == [1, 3]
    [problem] = result.problems
    after, until = (text.count("\n", 0, text.index(f"Answer {number}")) + 1 for number in (1, 2))
    line = int(re.match(r"file:(\d+): ", problem)[1])
    assert after < line <= until or after == line == until


@pytest.mark.parametrize("form", WHOLE)
def test_a_file_that_is_cut_short_keeps_all_before_the_cut(read_content, form):
    text = WHOLE[form]

    result = read_content(text[: text.index("Question 3")])

    assert result.calls == [1, 2]
    assert result.problems
    assert all("cut short" in problem for problem in result.problems)


def test_a_broken_frame_has_its_number(read_content):
    first, second, third = map(as_protobuf, REQUESTS)

    result = read_content(framed(first, second[:-9], third, first)[:-5])

    assert result.calls == [1, 3]
    assert [problem[:7] for problem in result.problems] == ["file:2:", "file:4:"]


@pytest.mark.parametrize("compress", [gzip.compress, zstandard.compress])
def test_an_archive_that_is_cut_short_keeps_all_before_the_cut(read_content, compress):
    packed = compress(lines(traces.request([traces.call(number)]) for number in range(1, 401)).encode())

    result = read_content(packed[: len(packed) * 3 // 4])

    assert result.calls[:100] == list(range(1, 101))
    assert result.problems[0].startswith("file: cannot be read")


def test_a_record_that_is_too_long_costs_only_itself(read_content):
    result = read_content(WHOLE["lines"].replace("Question 2", "x" * (MAX_RECORD_SIZE + (4 << 20))))

    assert result.calls == [1, 3]
    assert result.problems == ["file:2: the record is longer than 32 MB"]


def test_a_missing_file_costs_no_other_and_fails_the_command(tmp_path):
    result = run_spanferry("convert", tmp_path / "absent", SAMPLES["zipkin-json"], "--to", "cylestio")

    assert result.returncode == 1
    assert result.stderr == f"error: {tmp_path / 'absent'}: cannot be read: No such file or directory\n"
    assert len(result.stdout.splitlines()) == len(read(SAMPLES["zipkin-json"]).events)


@pytest.mark.parametrize(
    "start",
    ["[", '{"data":', '{"spans":[', '{"resourceSpans":[', '{"run_type":1,"start_time":1,"child_runs":['],
)
def test_endless_nesting_is_a_problem_like_any_other(read_content, start):
    assert read_content(start * 5000).problems


def damaged_bytes(data, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.choice(NOISE), rng.randbytes(2), data[at // 2 : at]])
        data = data[:at] + piece + data[at + rng.choice([0, 1, 1, 20, len(data)]) :]
    return data


def damaged_value(value, rng):
    if rng.random() < 0.04:
        return rng.choice(ODD_VALUES)
    if isinstance(value, dict):
        return {key: damaged_value(item, rng) for key, item in value.items() if rng.random() > 0.01}
    return [damaged_value(item, rng) for item in value] if isinstance(value, list) else value


def check_survives(read_content, content):
    events, problems = read_content(content)
    json.dumps(events, ensure_ascii=False, allow_nan=False).encode()
    assert all(re.fullmatch("[0-9a-f]{48}", event["trace_id"] + event["span_id"]) for event in events)
    assert all(problem.startswith("file") and problem.isprintable() for problem in problems)


def values_of(content):
    try:
        return [json.loads(line) for line in content.splitlines()]
    except ValueError:
        return None


EVERY_FILE = LAYOUTS | {name: path.read_bytes() for name, path in SAMPLES.items()}
EVERY_FILE |= {name: pack(LAYOUTS["otlp: document"]) for name, pack in PACKINGS.items()}
ROUNDS = 25


@pytest.mark.parametrize("name", EVERY_FILE)
def test_damaged_bytes(read_content, name):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        check_survives(read_content, damaged_bytes(EVERY_FILE[name], rng))


@pytest.mark.parametrize("name", [name for name, content in EVERY_FILE.items() if values_of(content)])
def test_fields_of_any_type(read_content, name):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        check_survives(read_content, lines(damaged_value(each, rng) for each in values_of(EVERY_FILE[name])))
