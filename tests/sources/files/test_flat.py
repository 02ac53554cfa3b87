"""Flat spans read as they would have through OTLP, and nothing else passes for one."""

import json

import pytest

from spanferry.sources.files.reader import read_files
from tests.sources.files import traces
from tests.sources.files.layouts import CALL, START, START_NS, TRACE, lines, table
from tests.sources.files.reading import SAMPLES, read
from tests.support.processes import DATA

SPAN = {"trace_id": TRACE, "span_id": CALL, "name": "chat", "attributes": traces.chat(1)}
CONSOLE = SAMPLES["javascript-console"].read_text(encoding="utf-8")
QUESTION = "'gen_ai.request.max_tokens': 777"


@pytest.fixture
def read_spans(tmp_path):
    def read_as_file(text):
        (path := tmp_path / "file").write_text(text, encoding="utf-8")
        problems = []
        spans = [
            span for batch in read_files([str(path)], on_problem=problems.append) for span in batch.spans
        ]
        return spans, [problem.partition(": ")[2] for problem in problems]

    return read_as_file


def contents(result):
    """Return what the events say of the calls, without the host and the last digit of a time."""
    kept = (
        "llm.request.",
        "llm.response.content",
        "llm.usage.",
        "tool.params",
        "tool.result",
        "error.",
        "user.",
    )
    return [
        (
            event["span_id"],
            event["agent_id"],
            {k: v for k, v in event["attributes"].items() if k.startswith(kept)},
        )
        for event in result.events
    ]


@pytest.mark.parametrize(
    ("sample", "recording"),
    [
        ("clickhouse-csv", "otel-openai"),
        ("clickhouse-tsv", "strands-agents"),
        ("clickhouse-parquet", "strands-agents"),
        ("javascript-jsonl", "otel-openai"),
        ("javascript-console", "otel-openai"),
        ("agentcore-jsonl", "openinference-openai"),
    ],
)
def test_a_store_changes_nothing(sample, recording):
    assert contents(read(SAMPLES[sample])) == contents(read(DATA / "recordings" / recording / "traces.jsonl"))


@pytest.mark.parametrize(
    "times",
    [
        {"start_time": START, "duration_ms": 1500},
        {"start_time": START, "durationNano": "1500000000"},
        {"start_time": START, "duration_s": "1.500"},
        {"start_time": START, "duration_s": "1,5"},
        {"start_time": START, "duration_ms": "1.500,0"},
        {"timestamp": START_NS // 1000, "duration": 1_500_000},
        {"startTime": [START_NS // 10**9, 250_000_000], "duration": [1, 500_000_000]},
        {"end_time": START_NS + 1_500_000_000, "duration_us": 1_500_000},
    ],
)
def test_a_duration_is_read_in_its_unit(read_spans, times):
    [span], problems = read_spans(json.dumps(SPAN | times))

    assert (span.start_ns, span.end_ns, problems) == (START_NS, START_NS + 1_500_000_000, [])


def test_the_unit_of_a_duration_is_never_guessed(read_spans):
    [span], [problem] = read_spans(json.dumps(SPAN | {"start_time": START, "duration": 1500}))

    assert span.start_ns == span.end_ns == START_NS
    assert "its unit is unknown" in problem


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"attributes": "see the ticket"}, "the attributes cell 'see the ticket' is broken or cut short"),
        ({"events": '[{"name": "re'}, 'the events cell \'[{"name": "re\' is broken or cut short'),
        ({"duration_ms": "1,500"}, "the duration '1,500' cannot be read"),
    ],
)
def test_a_broken_cell_is_named_and_costs_only_itself(read_spans, cells, cause):
    spans, problems = read_spans(table([SPAN | {"start_time": START} | cells]))

    assert ([span.name for span in spans], problems) == (["chat"], [cause])


def test_a_log_line_with_ids_is_no_span(read_spans):
    line = {"trace_id": TRACE, "span_id": CALL, "timestamp": START, "name": "app", "attributes": {}}

    spans, [problem] = read_spans(lines([SPAN | {"start_time": START}, line]))

    assert [span.name for span in spans] == ["chat"]
    assert problem.startswith("expected a span")


def test_flat_log_records_join_their_span(read_content):
    call = {"gen_ai.operation.name": "chat", "gen_ai.request.model": "m"}
    record = {"Timestamp": START, "TraceId": TRACE, "SpanId": CALL, "SeverityText": ""}
    record |= {"Body": '{"content": "Hi"}', "LogAttributes": {"event.name": "gen_ai.user.message"}}

    start = read_content(lines([record, SPAN | {"start_time": START, "attributes": call}])).events[1]

    assert start["attributes"]["llm.request.data"]["messages"] == [{"role": "user", "content": "Hi"}]


def test_tsv_has_escapes_and_no_quoting(read_spans):
    header = "Timestamp\tTraceId\tSpanId\tSpanName\tDuration\tSpanAttributes\tStatusMessage\n"
    types = "DateTime64(9)\tString\tString\tString\tUInt64\tMap(String, String)\tString\n"
    row = "\t".join([START, TRACE, CALL, '5" disk', "7", r"{'a':'it\'s\n\\n'}", r'"x" is\nwrong']) + "\n"

    spans, problems = read_spans(header + types + row + row)

    assert problems == []
    assert [(s.name, s.attributes, s.status_message) for s in spans] == 2 * [
        ('5" disk', {"a": "it's\n\\n"}, '"x" is\nwrong')
    ]


@pytest.mark.parametrize(
    ("printed", "value", "cause"),
    [
        ("'one\\n' +\n      `it's \"2\"\\x1B`", 'one\nit\'s "2"\x1b', None),
        ("\x1b[32m'green'\x1b[39m", "green", None),
        ("[ -1.5e-7, 3n ]", [-1.5e-7, 3], None),
        ("undefined", None, None),
        ("'[{\"role'... 12 more characters", '[{"role', "cut a long text short"),
        ("'The start'... 1 more character", None, "cut a long text short"),
        ("[Object]", None, "printed '[Object]' in place of a value"),
    ],
)
def test_what_node_prints(read_spans, printed, value, cause):
    spans, problems = read_spans(CONSOLE.replace(QUESTION, f"x: {printed}", 1))

    assert (len(spans), spans[0].attributes.get("x")) == (6, value)
    assert [cause in problem for problem in problems] == ([True] if cause else [])


def test_a_broken_object_of_node_s_costs_only_itself(read_spans):
    spans, problems = read_spans(CONSOLE.replace(QUESTION, "x: 'open", 1))

    assert (len(spans), problems) == (5, ["the object that Node.js printed is broken or cut short"])
