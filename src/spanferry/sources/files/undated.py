"""Gives a span that has no time the time of its trace, where it would otherwise be dated 1970."""

from collections import deque
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from spanferry.diagnostics.formatting import counted
from spanferry.diagnostics.registry import log
from spanferry.model.telemetry import LogRecord, Span
from spanferry.sources.files.records import DecodedRequest, ReadResult

# The rest of a trace is looked for this many spans before an undated one, and as many after it.
_REACH = 20_000
_MAX_WAITING = 1000
_LONGEST_SPAN_NS = 3 * 365 * 86_400 * 10**9


def with_times(results: Iterable[ReadResult]) -> Iterator[ReadResult]:
    """Pass the results on, with each undated one dated if its trace has a time."""
    times = _TraceTimes()
    for result in results:
        if isinstance(result, Span | LogRecord) and _is_undated(result):
            times.waiting.append(result)
        else:
            if isinstance(result, DecodedRequest):
                times.take_from(result)
            elif isinstance(result, Span):
                times.remember([result])
            yield result
        if times.is_due():
            yield from times.release()
    yield from times.release()
    if times.borrowed:
        log.warning(
            "Took the time of %s with none from the rest of the trace.", counted(times.borrowed, "record")
        )
    if times.left_undated:
        log.warning("Dated %s 1970, as the whole trace has no time.", counted(times.left_undated, "record"))


def _is_undated(item: Span | LogRecord) -> bool:
    """Return whether the item has no time. The end of such a span is its duration, if it has one."""
    if isinstance(item, Span):
        return not item.start_ns and item.end_ns < _LONGEST_SPAN_NS
    return not item.time_ns


class _TraceTimes:
    """Holds the start times of recent spans, and the undated records that wait for more of them."""

    def __init__(self) -> None:
        self.waiting: list[Span | LogRecord] = []
        self.borrowed = 0
        self.left_undated = 0
        self._recent: deque[tuple[str, str, int]] = deque(maxlen=2 * _REACH)
        self._seen_while_waiting = 0

    def take_from(self, request: DecodedRequest) -> None:
        spans, logs = request.batch.spans, request.batch.logs
        if not (all(span.start_ns for span in spans) and all(record.time_ns for record in logs)):
            self.waiting += filter(_is_undated, spans)
            self.waiting += filter(_is_undated, logs)
            spans[:] = [each for each in spans if not _is_undated(each)]
            logs[:] = [each for each in logs if not _is_undated(each)]
        self.remember(spans)

    def remember(self, spans: list[Span]) -> None:
        self._recent.extend([(span.trace_id, span.span_id, span.start_ns or span.end_ns) for span in spans])
        if self.waiting:
            self._seen_while_waiting += len(spans)

    def is_due(self) -> bool:
        return self._seen_while_waiting >= _REACH or len(self.waiting) >= _MAX_WAITING

    def release(self) -> Iterator[Span | LogRecord]:
        starts: dict[str | None, dict[str | None, int]] = {each.trace_id: {} for each in self.waiting}
        for trace_id, span_id, start_ns in self._recent:
            if trace_id in starts:
                starts[trace_id][span_id] = start_ns
        for each in self.waiting:
            yield self._dated(each, starts[each.trace_id])
        self.waiting, self._seen_while_waiting = [], 0

    def _dated(self, item: Span | LogRecord, starts: dict[str | None, int]) -> Span | LogRecord:
        """Take the start of the same span, else of the parent, else of the trace."""
        if not starts:
            self.left_undated += isinstance(item, Span) or bool(item.event_name)  # other logs are never sent
            return item
        self.borrowed += 1
        if isinstance(item, LogRecord):
            return replace(item, time_ns=starts.get(item.span_id) or min(starts.values()))
        start_ns = starts.get(item.span_id) or starts.get(item.parent_id) or min(starts.values())
        return replace(item, start_ns=start_ns, end_ns=start_ns + item.end_ns, wire=None)
