"""Fills the gaps in a trace's steps from the agent and chain spans around them."""

from collections import Counter
from collections.abc import Mapping
from operator import attrgetter

from msgspec.structs import replace

from spanferry.model.calls import Failure, ModelCall, ToolRun
from spanferry.model.messages import Message
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.merging import complete_history, merge_call
from spanferry.translation.matching.owners import differ, same
from spanferry.translation.traces.span_tree import SpanTree


def apply_framework_facts(spans: Mapping[str, ParsedSpan], tree: SpanTree) -> None:
    calls = [
        (span, span.step) for span in spans.values() if isinstance(span.step, ModelCall) and not span.wrapper
    ]
    calls_below = Counter(span.parent_id for span, _ in calls)
    for span, call in calls:
        parent = spans.get(span.parent_id or "")
        reply = parent.facts.reply if parent and parent.facts else None
        if reply and _is_reply_to(call, reply, is_only_call=calls_below[span.parent_id] == 1):
            _complete(call, reply)
        system = tree.ancestry(span).system
        if system and call.messages and not any(message.role == "system" for message in call.messages):
            call.messages = [system, *call.messages]
    if failed := [result for span in spans.values() if span.facts for result in span.facts.failed_results]:
        _mark_failures(spans, failed)


def _is_reply_to(call: ModelCall, reply: ModelCall, *, is_only_call: bool) -> bool:
    if call.failure or differ(call.response_id, reply.response_id):
        return False
    if call.output_tokens:
        return same(call.response_id, reply.response_id) or call.output_tokens == reply.output_tokens
    return is_only_call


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
