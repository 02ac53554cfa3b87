"""Long conversations, truncated by the real SDK's limits."""

import json

from opentelemetry.sdk.trace import SpanLimits, TracerProvider

from spanferry.sources.sdk import SdkReader
from tests.support.translating import span, translate


def limited(attributes, **limits):
    provider = TracerProvider(span_limits=SpanLimits(**limits), shutdown_on_exit=False)
    with provider.get_tracer("one").start_as_current_span("ChatCompletion") as recorded:
        recorded.set_attributes(attributes)
    return SdkReader().span(recorded)


def flattened(numbers):
    pairs = ((f"llm.input_messages.{n}.message", f"turn {n}") for n in numbers)
    return {f"{key}.{field}": v for key, text in pairs for field, v in (("role", "user"), ("content", text))}


def texts(call):
    return [message["content"] for message in call["llm.request.data"]["messages"]]


def test_what_survives_eviction_is_kept_in_numeric_order_with_one_warning():
    attributes = {"openinference.span.kind": "LLM", **flattened(range(120)), "llm.token_count.prompt": 9}
    truncated = limited(attributes)
    kept = truncated.attributes  # which end is evicted depends on the SDK's version
    left = [
        text
        for key, text in kept.items()
        if key.endswith("content") and key.replace("content", "role") in kept
    ]
    assert 60 < len(left) < 70
    truncated.attributes = dict(sorted(truncated.attributes.items()))  # as some stores return them
    translation = translate(truncated, limited(attributes))
    assert [texts(call) for call in translation.calls] == [left, left]
    (hint,) = translation.diagnostics.hints()
    assert "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT" in hint


def test_a_call_is_known_even_if_its_first_attributes_were_evicted():
    (call,) = translate(span(flattened(range(56, 120)), dropped_attributes=113)).calls
    assert len(texts(call)) == 64


def test_a_value_that_is_truncated_anywhere_keeps_its_start():
    contents = ['Say "ü" \\ 😀', "Second, {and} [longer]", "Third"]
    whole = json.dumps([{"role": "user", "parts": [{"type": "text", "content": text}]} for text in contents])
    attributes = {"gen_ai.operation.name": "chat", "gen_ai.input.messages": whole}
    for length in range(whole.index("Say") + 1, len(whole)):
        translation = translate(limited(attributes, max_attribute_length=length))
        *complete, last = texts(translation.calls[0])
        assert complete == contents[: len(complete)]
        assert contents[len(complete)].startswith(last.rstrip("\ufffd"))
        assert len(complete) + 1 >= whole[:length].count('"}]}')
        (hint,) = translation.diagnostics.hints()
        assert "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT" in hint


def test_an_index_only_orders():
    (call,) = translate(span({"openinference.span.kind": "LLM"} | flattened([999_999_999, 10, 9]))).calls
    assert texts(call) == ["turn 9", "turn 10", "turn 999999999"]
