"""The rules that say what the model spans of one trace are to each other, by their ancestry.

A span is bookkeeping, and no call, if it is far too short for a request and only repeats a call's usage
(usage-span-counted-as-call). For a model span and those below it, the first row that holds decides.

| If                                                       | Then      | Recording                         |
|----------------------------------------------------------|-----------|-----------------------------------|
| several below were answered, none as the outer was       | a sum     | test_duplicates.py                |
| their response ids are the same                          | one call  | openinference-anthropic           |
| they do not overlap in time                              | two calls | test_duplicates.py                |
| the inner one failed, and the outer has a response       | two calls | pydantic-ai-fallback              |
| their response ids differ, and no library made one up    | two calls | call-inside-a-stream-is-swallowed |
| they have one model, and nearly the same times           | one call  | nested-call-counted-twice         |
| one instrumentation gives them different prompts         | two calls | test_duplicates.py                |
| two of tokens, content and model differ, and none agrees | two calls | test_duplicates.py                |
| none of these holds                                      | one call  | mlflow-openai-agents              |
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import TypeVar

from spanferry.model.parsed import ParsedSpan
from spanferry.model.telemetry import MS
from spanferry.translation.matching.fingerprints import (
    CLOCK_SLACK_NS,
    CallFingerprint,
    agree,
    coincide,
    models_differ,
    same_tokens,
    tokens_differ,
)
from spanferry.translation.matching.owners import differ, same

T = TypeVar("T")
_ByCall = dict[CallFingerprint, list[T]]
Wrappers = Sequence[tuple[ParsedSpan, str | None]]  # each with the id of its nearest step

_LOOK_BACK = 8
_nearest_step_of = attrgetter("nearest_step_id")
_MAX_SKEW_NS = 60_000 * MS  # between the clocks of two services


class Nesting:
    """What ancestry shows of one trace's model spans, given their fingerprints by span id.

    A call goes by its innermost span.
    """

    def __init__(self, calls: Mapping[str, CallFingerprint], wrappers: Wrappers) -> None:
        self.outer_spans: _ByCall[CallFingerprint] = defaultdict(list)  # of the same call
        self.retried_by: _ByCall[CallFingerprint] = defaultdict(list)  # spans above, with the same request
        self.sole_wrappers: _ByCall[ParsedSpan] = defaultdict(list)  # of this call alone
        self.shared_wrappers: _ByCall[ParsedSpan] = defaultdict(list)  # of it and others
        self.aggregates: set[CallFingerprint] = set()  # they only sum up the calls below them
        self.bookkeeping = _find_bookkeeping(calls)
        if self.bookkeeping:
            calls = {span_id: call for span_id, call in calls.items() if call not in self.bookkeeping}
        if wrappers or not calls.keys().isdisjoint(map(_nearest_step_of, calls.values())):
            self._nest(calls, wrappers)

    def _nest(self, calls: Mapping[str, CallFingerprint], wrappers: Wrappers) -> None:
        wrapper_of = {span.span_id: span for span, _ in wrappers}
        children: dict[str | None, list[str]] = {}
        parents = [(call.span_id, call.nearest_step_id) for call in calls.values()]
        parents += [(span.span_id, nearest_step) for span, nearest_step in wrappers]
        for span_id, parent in parents:
            children.setdefault(parent if parent in calls or parent in wrapper_of else None, []).append(
                span_id
            )
        top_down = list(children.get(None, ()))
        for span_id in top_down:
            top_down += children.get(span_id, ())
        calls_at: dict[str, list[CallFingerprint]] = {}  # one span of each call at or below a span
        for span_id in reversed(top_down):
            below = [call for child in children.get(span_id, ()) for call in calls_at.pop(child)]
            if span_id in calls:
                calls_at[span_id] = self._enclose(calls[span_id], below)
                continue
            calls_at[span_id] = below
            for call in below:
                wrapped = self.sole_wrappers if len(below) == 1 else self.shared_wrappers
                wrapped[call].append(wrapper_of[span_id])
        for span, nearest_step in wrappers:
            if nearest_step and nearest_step in calls and span.span_id not in children:
                self.sole_wrappers[calls[nearest_step]].append(span)

    def _enclose(self, outer: CallFingerprint, below: list[CallFingerprint]) -> list[CallFingerprint]:
        same_kind = sorted(
            (call for call in below if call.embedding == outer.embedding), key=attrgetter("end_ns", "span_id")
        )
        fitting = [call for call in same_kind if _are_one_call(outer, call)]
        agreeing = [
            call
            for call in fitting
            if any(agree(outer, each) for each in (call, *self.outer_spans.get(call, ())))
        ]
        answered = [call for call in same_kind if not call.failed and call.start_ns < outer.end_ns]
        has_own_response = all(differ(outer.response_id, call.response_id) for call in answered)
        if len(answered) > 1 and not has_own_response and not (agreeing and agreeing[-1].output_tokens):
            self.aggregates.add(outer)  # its tokens may be a sum, so they go to none of them
            return below
        if not fitting:
            return [outer]
        inner = (agreeing or fitting)[-1]
        for attempt in same_kind:
            if attempt is not inner and attempt.failed and not models_differ(attempt, inner):
                self.retried_by[attempt].append(outer)
        self.outer_spans[inner].append(outer)
        return below


def _are_one_call(outer: CallFingerprint, inner: CallFingerprint) -> bool:
    if same(outer.response_id, inner.response_id):
        return True
    if inner.start_ns > outer.end_ns + CLOCK_SLACK_NS:  # a leaked context made a later call its child
        return False
    if inner.end_ns < outer.start_ns - (CLOCK_SLACK_NS if inner.service == outer.service else _MAX_SKEW_NS):
        return False
    if inner.failed and not outer.failed and (outer.output_tokens or outer.answer_hash):
        return False  # the attempt that succeeded has no span of its own
    if differ(outer.response_id, inner.response_id):  # a framework may have made its own up
        return outer.instrumentation != inner.instrumentation and agree(outer, inner)
    if coincide(outer, inner) and not models_differ(outer, inner):
        return True
    if (
        outer.reporter == inner.reporter
        and differ(outer.prompt_hash, inner.prompt_hash)
        and not agree(outer, inner)
    ):
        return False
    content_differs = differ(outer.prompt_hash, inner.prompt_hash) or differ(
        outer.reply_hash, inner.reply_hash
    )
    conflicts = tokens_differ(outer, inner) + content_differs + models_differ(outer, inner)
    return conflicts < 2 or (conflicts == 2 and agree(outer, inner))


def _find_bookkeeping(calls: Mapping[str, CallFingerprint]) -> set[CallFingerprint]:
    found: set[CallFingerprint] = set()
    if len(calls) < 2 or not any(map(_has_only_usage, calls.values())):
        return found
    by_usage: dict[int | None, list[CallFingerprint]] = defaultdict(list)
    for call in sorted(calls.values(), key=attrgetter("start_ns", "span_id")):
        earlier = by_usage[call.input_tokens]
        if _has_only_usage(call) and any(_only_repeats(call, each) for each in earlier[-_LOOK_BACK:]):
            found.add(call)
        else:
            earlier.append(call)
    return found


def _has_only_usage(call: CallFingerprint) -> bool:
    return bool(call.output_tokens) and call.opening_hash is None and call.answer_hash is None


def _only_repeats(span: CallFingerprint, call: CallFingerprint) -> bool:
    """Whether the span has the call's usage, and is too short to be a request of its own."""
    longest = 5 * MS if span.reporter == call.reporter else max(5 * MS, call.duration // 50)
    is_instant = span.duration <= longest and span.duration < call.duration // 10
    is_other = models_differ(span, call) or differ(span.response_id, call.response_id)
    return is_instant and same_tokens(span, call) and not is_other
