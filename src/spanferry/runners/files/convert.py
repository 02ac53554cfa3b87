"""Runs translation on input that has an end. The clock is the spans' own time.

Files hold spans in any order, so there is a sort before assembly, and another before the sessions.
"""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from spanferry.destinations.registry import make_renderers
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import Parsed
from spanferry.model.telemetry import Batch
from spanferry.runners.files.sorting import in_order_of_start
from spanferry.settings.schema import Settings
from spanferry.translation.interface import FlushMode
from spanferry.translation.outputs import CompletedTrace, Payloads, TraceGroup
from spanferry.translation.parsing import BatchParser
from spanferry.translation.sessions.stage import ClockJump, SessionStage
from spanferry.translation.stages import Assembly

Selector = Callable[[ModelCall | ToolRun], bool]
ParseHook = Callable[[Batch, list[Parsed]], None]

_MAX_HELD_BYTES = 32 * 1024 * 1024
_STEPS_AT_ONCE = 256
_END_OF_TIME = 2**64


class SortedStep(NamedTuple):
    """A step in the order of the starts, with the traces whose last step it is."""

    step: ModelCall | ToolRun
    completed: list[CompletedTrace]


def convert(
    batches: Iterable[Batch], settings: Settings, diagnostics: Diagnostics, select: Selector | None = None
) -> Iterator[Payloads]:
    """Yield the payloads, a few hundred at a time. The same input always gives the same ones."""
    sessions = SessionStage(settings, make_renderers(settings, diagnostics), diagnostics)
    for number, each in enumerate(sorted_steps(batches, settings, diagnostics), 1):
        add_step(sessions, each, wanted=select is None or select(each.step))
        if number % _STEPS_AT_ONCE == 0:
            yield from render(sessions)
    yield from render(sessions, FlushMode.END_OF_INPUT)


def assemble(
    batches: Iterable[Batch], settings: Settings, diagnostics: Diagnostics, on_parsed: ParseHook | None = None
) -> Iterator[tuple[list[TraceGroup], int]]:
    """Yield the released groups of traces, each time with a bound: no later step starts before it."""
    parser, assembly = BatchParser(settings, diagnostics), Assembly(settings, diagnostics, whole_traces=True)

    def parse(batch: Batch) -> list[Parsed]:
        parsed = parser.parse(batch)
        if on_parsed:
            on_parsed(batch, parsed)
        return parsed

    unfinished: OrderedDict[str, int] = OrderedDict()  # the start of each trace that assembly holds
    for chunk in in_order_of_start(map(parse, batches)):
        # The clock jumps, so what fell due in between is released before the next trace is added.
        if (due := assembly.next_due()) is not None and due <= chunk.start_ns:
            output = assembly.advance(chunk.start_ns)
            assembly.checkpoint()
            for trace_id in output.finished_traces:
                unfinished.pop(trace_id, None)
            yield output.groups, next(iter(unfinished.values()), chunk.start_ns)
        unfinished.setdefault(chunk.items[0].trace_id, chunk.start_ns)
        assembly.add(chunk.items, chunk.end_ns)
    yield assembly.advance(0, FlushMode.END_OF_INPUT).groups, _END_OF_TIME


def sorted_steps(
    batches: Iterable[Batch], settings: Settings, diagnostics: Diagnostics
) -> Iterator[SortedStep]:
    """Yield the steps in the order of their starts. All input has been read before the first.

    Traces overlap, and a session starts with the earliest step of any of them.
    """
    held: list[tuple[int, int, int, SortedStep]] = []  # a heap by start, with each step's share of bytes
    numbers, held_bytes = count(), 0
    for groups, safe_before in assemble(batches, settings, diagnostics):
        for group in groups:
            if not (steps := group.steps):
                continue
            size = sum([trace.size for trace in group.traces]) // len(steps)
            held_bytes += size * len(steps)
            completed = [CompletedTrace(trace.trace_id) for trace in group.traces]
            for step in steps:
                item = SortedStep(step, completed if step is steps[-1] else [])
                heappush(held, (step.start_ns, next(numbers), size, item))
        while held and (held[0][0] < safe_before or held_bytes > _MAX_HELD_BYTES):
            _, _, size, item = heappop(held)
            held_bytes -= size
            yield item


def add_step(sessions: SessionStage, item: SortedStep, *, wanted: bool) -> None:
    """Add the step at its own time. An unwanted step counts in no session, but still completes its traces."""
    step, completed = item
    if wanted:
        sessions.add([ClockJump(step.start_ns), step, *completed], max(step.start_ns, step.end_ns))
    else:
        sessions.add(completed, step.start_ns)


def render(sessions: SessionStage, flush: FlushMode = FlushMode.NONE) -> Iterator[Payloads]:
    """Yield the payloads of the steps that were added."""
    yield from sessions.advance(0, flush)  # time passes only between steps
    sessions.checkpoint()
