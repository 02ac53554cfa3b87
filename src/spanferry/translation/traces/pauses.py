"""Finds the tool runs that paused for approval, where their spans do not say so."""

from collections.abc import Collection
from operator import attrgetter

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.traces.span_tree import SpanTree

_FRAMEWORK = "openai-agents"  # it opens a tool's span before it asks for approval, and ends it without a mark


def mark_pauses(spans: Collection[ParsedSpan], tree: SpanTree) -> None:
    """Mark the runs that have arguments but no result, unless the agent went on to a call that has it."""
    steps = [span.step for span in spans if span.step is not None]
    if not any(isinstance(step, ToolRun) and _lacks_only_result(step) for step in steps):
        return
    if any(tree.ancestry(span).is_unfinished for span in spans if isinstance(span.step, ToolRun)):
        return  # the trace leaves early, and the next call may yet come
    # What follows a step: whether a call does, and the runs between the two.
    has_next_call, later_runs = False, list[ToolRun]()
    for step in sorted(steps, key=attrgetter("start_ns"), reverse=True):
        if isinstance(step, ModelCall):
            has_next_call, later_runs = True, []
            continue
        if _lacks_only_result(step):
            is_paused = not has_next_call or any(_resumes(later, step) for later in later_runs)
            step.outcome = Outcome.PAUSED if is_paused else Outcome.SUCCEEDED
        if step.result is not None or step.failure:
            later_runs.append(step)


def is_unmarked_pause(run: ToolRun) -> bool:
    return run.outcome is Outcome.PAUSED and _lacks_only_result(run)


def _lacks_only_result(run: ToolRun) -> bool:
    return (
        run.framework == _FRAMEWORK and run.arguments is not None and run.result is None and not run.failure
    )


def _resumes(later: ToolRun, run: ToolRun) -> bool:
    return later.name == run.name and later.arguments == run.arguments and later.start_ns >= run.end_ns
