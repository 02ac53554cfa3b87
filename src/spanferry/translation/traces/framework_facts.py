"""Fills the gaps in a trace's steps from the agent and chain spans around them."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, pairwise
from operator import attrgetter

from msgspec.structs import replace

from spanferry.model.calls import Failure, ModelCall, ToolRun
from spanferry.model.messages import Choice, Message
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import FrameworkFacts, ParsedSpan
from spanferry.translation.matching.merging import complete_history, merge_call
from spanferry.translation.matching.owners import differ, same
from spanferry.translation.traces.record_pairing import add_prompt, answering_calls
from spanferry.translation.traces.span_tree import SpanTree


def apply_framework_facts(spans: Mapping[str, ParsedSpan], tree: SpanTree) -> None:
    calls_below: defaultdict[str | None, list[ParsedSpan]] = defaultdict(list)
    for span in sorted(spans.values(), key=attrgetter("start_ns")):
        if isinstance(span.step, ModelCall) and not span.wrapper:
            calls_below[span.parent_id].append(span)
    described = [(span, span.facts) for span in spans.values() if span.facts]
    for span, facts in sorted(described, key=lambda each: each[0].start_ns):
        if below := calls_below.get(span.span_id):
            _fill_calls_below(facts, below)
        if parent := spans.get(span.parent_id or ""):
            _fill_step_above(facts, parent.step)
        if facts.history:
            _fill_history(
                facts.history, [s for s in calls_below[span.parent_id] if s.start_ns >= span.start_ns]
            )
    for span in chain.from_iterable(calls_below.values()):
        call, system = _call_of(span), tree.ancestry(span).system
        if system and call.messages and not any(message.role == "system" for message in call.messages):
            call.messages = [system, *call.messages]
    if failed := [result for _, facts in described for result in facts.failed_results]:
        _mark_failures(spans, failed)


def _call_of(span: ParsedSpan) -> ModelCall:
    assert isinstance(span.step, ModelCall)
    return span.step


def _fill_calls_below(facts: FrameworkFacts, spans: list[ParsedSpan]) -> None:
    answered = [call for call in map(_call_of, spans) if call.failure is None]
    for call in answered:
        if facts.reply and _is_reply_to(call, facts.reply, is_only_call=len(answered) == 1):
            _complete(call, facts.reply)
    if facts.prompt:
        add_prompt(facts.prompt, answering_calls(spans))
    if facts.has_running_totals:
        facts.has_running_totals = False  # a trace may be assembled again
        for call, earlier in pairwise(reversed(answered)):
            _subtract_tokens(call, earlier)


def _fill_step_above(facts: FrameworkFacts, step: ModelCall | ToolRun | None) -> None:
    phase, request = facts.tool_phase, facts.tool_request
    if isinstance(step, ToolRun) and phase and phase.failure and step.failure is None:
        step.fail(phase.failure, phase.outcome)
    if isinstance(step, ModelCall) and request:
        step.choices = step.choices or [Choice(Message("assistant", None), step.finish_reason)]
        reply = step.choices[0].message
        if request not in (reply.tool_calls or ()):
            reply.tool_calls = [*(reply.tool_calls or ()), request]


def _fill_history(history: list[Message], spans: list[ParsedSpan]) -> None:
    for call in map(_call_of, spans):
        if call.messages:
            call.messages = history


def _subtract_tokens(call: ModelCall, earlier: ModelCall) -> None:
    counts = (call.input_tokens or 0, call.output_tokens or 0)
    before = (earlier.input_tokens or 0, earlier.output_tokens or 0)
    if counts[0] > before[0] and counts[1] >= before[1]:
        call.input_tokens, call.output_tokens = counts[0] - before[0], counts[1] - before[1]


def _is_reply_to(call: ModelCall, reply: ModelCall, *, is_only_call: bool) -> bool:
    if differ(call.response_id, reply.response_id):
        return False
    if call.output_tokens and reply.output_tokens:
        return same(call.response_id, reply.response_id) or call.output_tokens == reply.output_tokens
    return is_only_call or same(call.response_id, reply.response_id)


def _complete(call: ModelCall, reply: ModelCall) -> None:
    has_own_reply = bool(call.choices) and call.cut_by is None
    merge_call(call, replace(reply, messages=[], choices=[] if has_own_reply else reply.choices))
    if call.cut_by and complete_history(call, reply.messages):
        call.cut_by = None
    if reply.outcome is Outcome.CACHED:
        call.outcome = Outcome.CACHED


def _mark_failures(spans: Mapping[str, ParsedSpan], failed: list[Message]) -> None:
    """Mark the runs and the carried results that a framework's state holds as errors.

    An id may be reused, so the text must agree too. A mark without text holds only for the first result.
    """
    outcomes = {(each.tool_call_id, each.text or None): each.outcome for each in failed}
    for span in sorted(spans.values(), key=attrgetter("start_ns")):
        if isinstance(step := span.step, ToolRun):
            if isinstance(step.result, str) and (outcome := outcomes.get((step.call_id, step.result))):
                step.fail(step.failure or Failure(step.result), outcome)
        elif step is not None:
            for message in step.messages:
                if message.role == "tool" and message.outcome is None:
                    by_id = outcomes.pop((message.tool_call_id, None), None)
                    message.outcome = by_id or outcomes.get((message.tool_call_id, message.text))
