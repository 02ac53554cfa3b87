"""In no format is a span without a time dated 1970."""

import pytest

from tests.sources.files import traces
from tests.sources.files.layouts import CALL, ROOT, START_NS, TRACE, as_protobuf, lines

CHAT = traces.chat(1)
OTLP = {"traceId": TRACE, "spanId": CALL, "attributes": traces.pairs(CHAT)}
TAGS = [{"key": key, "value": value} for key, value in CHAT.items()]
UNDATED = {
    "zipkin": lines([{"traceId": TRACE, "id": CALL, "duration": 52_000, "tags": CHAT}]),
    "jaeger": lines(
        [{"traceID": TRACE, "spanID": CALL, "operationName": "", "duration": 52_000, "tags": TAGS}]
    ),
    "flat": lines([{"trace_id": TRACE, "span_id": CALL, "duration_ms": 52, "attributes": CHAT}]),
    "zero": lines([{"trace_id": TRACE, "span_id": CALL, "start": "1970-01-01 00:00:00", "attributes": CHAT}]),
    "cloudwatch": lines([OTLP | {"startTimeUnixNano": 0, "attributes": CHAT}]),
    "langfuse": lines(
        [{"id": CALL, "traceId": TRACE, "type": "GENERATION", "startTime": None, "model": "m"}]
    ),
    "otlp": lines([traces.request([OTLP])]),
    "otlp, indented": lines([traces.request([OTLP])], indent=1),
}
DATED = lines([traces.request([{"traceId": TRACE, "spanId": ROOT, "startTimeUnixNano": str(START_NS)}])])


@pytest.mark.parametrize(
    "content", [*UNDATED.values(), as_protobuf(traces.request([OTLP]))], ids=[*UNDATED, "pb"]
)
def test_alone_it_is_dated_1970_with_a_warning(read_content, caplog, content):
    events, problems = read_content(content)

    assert ({event["timestamp"][:10] for event in events}, problems) == ({"1970-01-01"}, [])
    assert "Dated 1 record 1970" in caplog.text


@pytest.mark.parametrize("comes_first", [True, False])
@pytest.mark.parametrize("name", UNDATED)
def test_it_takes_the_time_of_its_trace_and_keeps_its_duration(read_content, caplog, name, comes_first):
    events, problems = read_content(UNDATED[name] + DATED if comes_first else DATED + UNDATED[name])

    end = "302" if name in ("zipkin", "jaeger", "flat") else "250"
    assert [event["timestamp"] for event in events[1:3]] == [
        f"2026-01-05T12:00:00.{ms}000Z" for ms in (250, end)
    ]
    assert problems == []
    assert "1 record" in caplog.text
