"""Finds the agent spans that are requests to an agent which the provider hosts: those with no call below."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from msgspec.structs import replace

from spanferry.model.calls import ModelCall
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.traces.span_tree import SpanTree

_EXPLANATION = "a request to an agent that the provider hosts"


def ancestors_of_calls(
    spans: Mapping[str, ParsedSpan], calls: Iterable[ParsedSpan], earlier: Iterable[str]
) -> set[str]:
    """Return the ids of the spans above these calls, and of those at or above the `earlier` ones."""
    found: set[str] = set()
    for span_id in (*earlier, *(call.parent_id for call in calls)):
        while span_id is not None and span_id not in found:
            found.add(span_id)
            span_id = spans[span_id].parent_id if span_id in spans else None
    return found


def may_be_call(span: ParsedSpan) -> bool:
    return isinstance(span.step, ModelCall) or bool(span.facts and span.facts.hosted_call)


def hosted_agent_spans(
    calls: Collection[ParsedSpan], above_calls: set[str], tree: SpanTree
) -> Iterator[ParsedSpan]:
    """Yield those of the calls that are such requests, as model spans."""
    agents = [span for span in calls if span.step is None and span.span_id not in above_calls]
    # If a span between was filtered out, only the time shows that a call was below the agent.
    cut_loose = [span for span in calls if agents and span.step and tree.ancestry(span).missing_id]
    for agent in agents:
        missing_id = tree.ancestry(agent).missing_id
        inside = (call for call in cut_loose if agent.start_ns <= call.start_ns <= agent.end_ns)
        if agent.facts and all(tree.ancestry(call).missing_id == missing_id for call in inside):
            yield replace(agent, step=agent.facts.hosted_call, explanation=_EXPLANATION)
