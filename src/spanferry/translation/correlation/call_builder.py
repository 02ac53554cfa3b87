"""Makes one call out of all the spans that report it."""

from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import replace

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.fingerprints import CallFingerprint, SpanCoverage
from spanferry.translation.matching.merging import (
    complete_history,
    merge_call,
    merge_request,
    merge_settings,
    prefer_record,
)
from spanferry.translation.matching.nesting import Nesting

ModelSpans = Mapping[CallFingerprint, tuple[ParsedSpan, ModelCall]]


def nearest_provider_first(
    spans: Sequence[CallFingerprint], nestings: Mapping[str, Nesting]
) -> list[CallFingerprint]:
    """Sort the spans of a call. The first gives it its id: it encloses no other, and is the shortest."""
    if len(spans) == 1:
        return list(spans)
    nested = [
        nestings[span.trace_id].outer_spans.get(span, ()) for span in spans if span.trace_id in nestings
    ]
    outer = {each for outer_spans in nested for each in outer_spans}
    return sorted(
        spans, key=lambda s: (s.coverage >= SpanCoverage.RESPONSE, s in outer, s.duration, s.span_id)
    )


def merged_call(
    spans: Sequence[CallFingerprint], parsed: ModelSpans, nestings: Mapping[str, Nesting]
) -> ModelCall:
    """Return the first span's call, with its gaps filled from the others and from the spans around them."""
    primary, *others = spans
    call = parsed[primary][1]
    for other in others:
        if other.coverage is SpanCoverage.RECORD and parsed[other][0].links:
            prefer_record(call, parsed[other][1])
        merge_call(call, parsed[other][1])
        if other.coverage is SpanCoverage.RESPONSE and primary.coverage is SpanCoverage.REQUEST:
            call.end_ns = max(call.end_ns, other.end_ns)
    for span in spans:
        nesting = nestings[span.trace_id]
        for retrier in nesting.retried_by.get(span, ()):
            if retrier in parsed:
                merge_request(call, parsed[retrier][1])
        if call.operation != "embedding":  # a wrapper describes a conversation
            _merge_wrappers(call, nesting.sole_wrappers.get(span, ()), nesting.shared_wrappers.get(span, ()))
    return call


def complete_from_next_call(call: ModelCall, following: ModelCall) -> None:
    """Complete a cut call from the history of the next, whose last turn of the assistant is its reply."""
    turns = [index for index, message in enumerate(following.messages) if message.role == "assistant"]
    if following.cut_by or not turns or call.failure:
        return
    reply = following.messages[turns[-1]]
    own_text = call.choices[0].message.text if call.choices else ""
    if reply.text.startswith(own_text) and complete_history(call, following.messages[: turns[-1]]):
        call.choices, call.cut_by = [Choice(reply, call.finish_reason), *call.choices[1:]], None


def _merge_wrappers(call: ModelCall, sole: Iterable[ParsedSpan], shared: Iterable[ParsedSpan]) -> None:
    for wrapper in sole:
        if isinstance(wrapper.step, ModelCall):
            merge_call(call, _gaps_only(wrapper.step, call))
    for wrapper in shared:
        if isinstance(wrapper.step, ModelCall):
            merge_settings(call, wrapper.step)


def _gaps_only(wrapper: ModelCall, call: ModelCall) -> ModelCall:
    """Return the wrapper without what the call has itself, since a framework's view must not replace that."""
    return replace(
        wrapper,
        messages=[] if call.messages else wrapper.messages,
        choices=[] if call.choices else wrapper.choices,
        failure=wrapper.failure if call.failure else None,
    )
