"""Translation of input that has an end. The clock is the spans' own time."""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.telemetry import Batch
from spanferry.runners.files.sorting import in_order_of_start
from spanferry.settings.schema import Settings
from spanferry.translation.correlation.group_builder import Departure
from spanferry.translation.sessions.stage import Outlets, Payloads
from spanferry.translation.stages import Finder

Selector = Callable[[ModelCall | ToolRun], bool]

_MAX_HELD_BYTES = 32 * 1024 * 1024
_STEPS_AT_ONCE = 256
_END_OF_TIME = 2**64


class Moment(NamedTuple):
    now: int
    step: ModelCall | ToolRun
    complete: list[str] | None  # the traces of which this is the last step


def find_departures(batches: Iterable[Batch], finder: Finder) -> Iterator[tuple[list[Departure], int]]:
    """Yield the traces as they leave, each time with a moment before which no step is still to come."""
    for piece in in_order_of_start(map(finder.read, batches)):
        if departures := finder.release(piece.start_ns):
            oldest = finder.assembler.oldest_start_ns()
            yield departures, piece.start_ns if oldest is None else oldest
            finder.assembler.memories.changed.clear()
        finder.add(piece.seen, piece.end_ns)
    yield finder.release_all(0), _END_OF_TIME


def find_moments(batches: Iterable[Batch], finder: Finder) -> Iterator[Moment]:
    """Yield the steps in the order of their starts. All input has been read before the first."""
    return _in_time_order(find_departures(batches, finder))


def let_out(moment: Moment, outlets: Outlets, *, wanted: bool) -> None:
    """A step that is not wanted counts in no session, but its trace is complete all the same."""
    now, step, complete = moment
    if wanted:
        outlets.close_idle(now)
        outlets.admit(step, max(now, step.end_ns))
    if complete:
        outlets.close_traces(complete)


def convert(
    batches: Iterable[Batch], settings: Settings, diagnostics: Diagnostics, select: Selector | None = None
) -> Iterator[Payloads]:
    """Yield the payloads, a few hundred at a time. The same input always gives the same ones."""
    finder, outlets = Finder(settings, diagnostics), Outlets(settings, diagnostics)
    for number, moment in enumerate(find_moments(batches, finder), 1):
        let_out(moment, outlets, wanted=select is None or select(moment.step))
        if number % _STEPS_AT_ONCE == 0:
            yield outlets.take_payloads()
            outlets.discard_changes()
    outlets.close_all(named=True)
    yield outlets.take_payloads()


def _in_time_order(leaving: Iterable[tuple[list[Departure], int]]) -> Iterator[Moment]:
    """Traces overlap, and a session starts with the earliest step of any of them."""
    held: list[tuple[int, int, int, ModelCall | ToolRun, list[str] | None]] = []
    numbers, held_bytes = count(), 0
    for departures, safe_before in leaving:
        for departure in departures:
            if not (steps := departure.steps):
                continue
            share = sum([trace.size for trace in departure.traces]) // len(steps)
            held_bytes += share * len(steps)
            for step in steps[:-1]:
                heappush(held, (step.start_ns, next(numbers), share, step, None))
            trace_ids = [trace.trace_id for trace in departure.traces]
            heappush(held, (steps[-1].start_ns, next(numbers), share, steps[-1], trace_ids))
        while held and (held[0][0] < safe_before or held_bytes > _MAX_HELD_BYTES):
            start_ns, _, share, step, complete = heappop(held)
            held_bytes -= share
            yield Moment(start_ns, step, complete)
