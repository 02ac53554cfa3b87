"""Each tool's files are recognised and read."""

import json

import pytest

from tests.sources.files import traces
from tests.sources.files.layouts import CALL, FACTS, LAYOUTS, ROOT, START, TRACE, as_protobuf, framed, lines
from tests.sources.files.reading import SAMPLES, read
from tests.support.processes import DATA


def facts(events):
    _, start, end, _ = events
    found = end["attributes"] | {"messages": start["attributes"]["llm.request.data"]["messages"]}
    found["times"] = [event["timestamp"][:23] + "Z" for event in (start, end)]
    return {name: found.get(name) for name in FACTS}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_call(read_content, layout):
    result = read_content(LAYOUTS[layout])

    assert result.problems == []
    assert facts(result.events) == FACTS
    assert {event["trace_id"] for event in result.events} == {TRACE}
    name = "otlp" if layout.endswith("as otlp") else layout.partition(":")[0]
    assert read_content(LAYOUTS[layout], format_name=name) == result


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.startswith("otlp")])
def test_real_exports_have_their_calls_and_tokens(name):
    expected = json.loads(SAMPLES[name].with_name("expected.json").read_bytes())["calls"]

    events, problems = read(SAMPLES[name])

    ends = [event for event in events if event["name"] in ("llm.call.finish", "llm.call.error")]
    assert problems == []
    assert [end["name"] == "llm.call.error" for end in ends] == [call["failed"] for call in expected]
    for end, call in zip(ends, expected, strict=True):
        for count in call.keys() & {"input_tokens", "output_tokens"}:
            assert end["attributes"][f"llm.usage.{count}"] == call[count]


def test_other_ids_map_as_they_always_have(read_content):
    """Receipts and destinations hold these ids, so a change would send everything again."""
    call = {"id": "gen_1", "traceId": "order-17", "type": "GENERATION", "startTime": START, "model": "m"}
    call["parentObservationId"] = "7C9E6679-7425-40DE-944B-E07FC1F90AE7"

    start = read_content(call).events[1]

    assert [start["trace_id"], start["span_id"], start["parent_span_id"]] == [
        "dfc164b129ef6f11861bd2062345a12b",
        "85905d39eccc5fab",
        "123d14f8e76b3240",
    ]


def test_short_ids_get_their_zeros_back(read_content):
    start = read_content(LAYOUTS["tempo: grafana"]).events[1]

    assert [start["span_id"], start["parent_span_id"]] == [CALL, ROOT]


def test_langfuse_s_zero_is_no_count(read_content):
    call = {"id": CALL, "traceId": TRACE, "type": "GENERATION", "startTime": START, "model": "m"}
    call |= {"usage": {"input": 0, "output": 12, "unit": "TOKENS"}, "usageDetails": {}}

    usage = {k: v for k, v in read_content(call).events[2]["attributes"].items() if "put_tokens" in k}

    assert usage == {"llm.usage.output_tokens": 12}


def test_log_records_in_another_file_and_encoding_join_their_spans(tmp_path):
    folder = DATA / "recordings" / "otel-openai-events"
    logs = [as_protobuf(json.loads(line)) for line in (folder / "logs.jsonl").read_bytes().splitlines()]
    (tmp_path / "logs").write_bytes(framed(*logs))

    joined = read(tmp_path / "logs", folder / "traces.jsonl")

    assert joined == read(folder / "traces.jsonl", folder / "logs.jsonl")
    assert joined != read(folder / "traces.jsonl")


def test_formats_may_be_mixed_in_one_file(read_content):
    content = lines([traces.request([traces.call(1)])]).encode() + LAYOUTS["langsmith: flat"]

    events, problems = read_content(content)

    assert (len(events), problems) == (8, [])


@pytest.mark.parametrize("content", ["[]", "{}", '{"data": [], "errors": null}', '{"resourceSpans": []}'])
def test_an_empty_result_is_a_good_file(read_content, content):
    assert read_content(content) == ([], [])


@pytest.mark.parametrize(
    ("content", "seen"),
    [
        ("", "the file is empty"),
        ("name,age\nAda,36\n", "of no known format: found 'name,age'"),
        ("<!DOCTYPE html>\n<title>Sign in</title>", "found '<!DOCTYPE html>'"),
        ('{"error": "Unauthorized", "status": 401}', "found an object with the keys error, status"),
        (b"PAR1\x15\x04\x15", "the Parquet file is damaged or cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data that starts with 89 50 4e 47"),
        ('[{"traceId": "a", "id": "b", "duration": 1, "binaryAnnotations": []}]', "Zipkin's v1 format"),
        ([{"id": "a", "type": "GENERATION", "startTime": START, "depth": 1}], "Langfuse's log view"),
    ],
)
def test_another_kind_of_file_is_refused_once_with_what_was_seen(read_content, content, seen):
    events, [problem] = read_content(content)

    assert events == []
    assert problem.startswith("file:")
    assert seen in problem


def test_a_named_format_that_does_not_fit_is_refused(read_content):
    [problem] = read_content(LAYOUTS["zipkin: trace"], format_name="langsmith").problems

    assert "not in langsmith format" in problem


def langfuse_observation(kind, attributes, **fields):
    own = {"id": CALL, "traceId": TRACE, "type": kind, "startTime": START}
    return own | fields | {"metadata": {"attributes": attributes}}


def test_a_tool_that_langfuse_typed_as_a_span_is_a_tool_run(read_content):
    span = langfuse_observation("SPAN", {"gen_ai.tool.name": "stock"}, input='{"item": "kettle"}', output="4")

    _, start, end, _ = read_content(span).events

    assert (start["attributes"]["tool.name"], start["attributes"]["tool.params"]) == (
        "stock",
        {"item": "kettle"},
    )
    assert end["name"] == "tool.result"


def test_the_tool_requests_that_langfuse_moved_to_the_output_are_no_text(read_content):
    output = json.dumps([{"toolCallId": "c1", "toolName": "stock", "input": '{"item": "kettle"}'}])
    attributes = {"ai.operationId": "ai.generateText.doGenerate"}

    end = read_content(langfuse_observation("GENERATION", attributes, model="m", output=output)).events[2]

    assert end["attributes"]["llm.response.content"] == [
        {"type": "tool_use", "id": "c1", "name": "stock", "input": {"item": "kettle"}}
    ]
