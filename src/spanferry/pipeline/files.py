"""Translation of input that has an end. The clock is the spans' own time."""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count

from spanferry.assembly.departure import Departure
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.telemetry import Batch
from spanferry.pipeline.finder import Finder
from spanferry.pipeline.outlets import Outlets, Payloads
from spanferry.pipeline.spool import in_order_of_start
from spanferry.report.ledger import Ledger
from spanferry.settings.schema import Settings

Selector = Callable[[ModelCall | ToolRun], bool]

_MAX_HELD_BYTES = 48 * 1024 * 1024
_STEPS_AT_ONCE = 256
_END_OF_TIME = 2**64


def find_departures(batches: Iterable[Batch], finder: Finder) -> Iterator[tuple[list[Departure], int]]:
    """Yield the traces as they leave, each time with a moment before which no step is still to come."""
    for piece in in_order_of_start(map(finder.read, batches)):
        if departures := finder.release(piece.start_ns):
            oldest = finder.assembler.oldest_start_ns()
            yield departures, piece.start_ns if oldest is None else oldest
            finder.assembler.memories.changed.clear()
        finder.add(piece.seen, piece.end_ns)
    yield finder.release_all(0), _END_OF_TIME


def convert(
    batches: Iterable[Batch], settings: Settings, ledger: Ledger, select: Selector | None = None
) -> Iterator[Payloads]:
    """Yield the payloads, a few hundred at a time. The same input always gives the same ones."""
    finder, outlets = Finder(settings, ledger), Outlets(settings, ledger)
    timeline = _in_time_order(find_departures(batches, finder))
    for number, (now, step, trace_ids) in enumerate(timeline, 1):
        if select is None or select(step):
            outlets.close_idle(now)
            outlets.admit(step, max(now, step.end_ns))
        if trace_ids:
            outlets.close_traces(trace_ids)
        if number % _STEPS_AT_ONCE == 0:
            yield outlets.take_payloads()
            outlets.discard_changes()
    outlets.close_all(named=True)
    yield outlets.take_payloads()


def _in_time_order(
    leaving: Iterable[tuple[list[Departure], int]],
) -> Iterator[tuple[int, ModelCall | ToolRun, list[str] | None]]:
    """Traces overlap, and a session starts with the earliest step of any of them.

    Yields each step with its start, and the last step of a departure with the ids of its traces.
    """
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
            yield start_ns, step, complete
