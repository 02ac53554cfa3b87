"""Decides what becomes of a tool's span that seems to have paused for approval, but says that it succeeded.

Some instrumentations record nothing of a resumed run. So its trace waits for the one in which the tool
resumes or is refused, and without that the span is sent as the run. Any other paused span is skipped at once.
"""

from collections.abc import Iterable, Iterator

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.tool_results import carried_results
from spanferry.translation.outputs import AssembledTrace
from spanferry.translation.traces.pauses import is_unmarked_pause


def may_be_only_record(span: ParsedSpan) -> bool:
    return span.succeeded and isinstance(span.step, ToolRun) and is_unmarked_pause(span.step)


def unresumed_runs(traces: Iterable[AssembledTrace]) -> list[ToolRun]:
    """Return the runs of such spans whose tools no later span of these traces shows to have gone on."""
    spans = [each.span for trace in traces for each in trace.step_spans.values()]
    paused = [span.step for span in spans if may_be_only_record(span) and isinstance(span.step, ToolRun)]
    last_start: dict[str | None, int] = {}
    for span in spans if paused else ():
        for name in _resumed_tools(span.step):
            last_start[name] = max(span.start_ns, last_start.get(name, 0))
    return [run for run in paused if last_start.get(run.name, 0) < run.end_ns]


def _resumed_tools(step: ModelCall | ToolRun | None) -> Iterator[str | None]:
    if isinstance(step, ModelCall):
        yield from (result.name for result in carried_results(step.messages) if result.latest)
    elif step is not None and step.outcome is not Outcome.PAUSED:
        yield step.name
