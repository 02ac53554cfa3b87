"""What the trace stage remembers of a released trace, for the spans of it that come later."""

from collections import OrderedDict

from msgspec import Struct

_MAX_SPAN_IDS = 16
_MAX_IDS_ABOVE_CALLS = 256
_MAX_TRACES_WITH_IDS = 2500


class ReleasedPart(Struct, frozen=True, gc=False):
    """A summary of the spans of a trace that have been released. Ids take the least memory in one string."""

    rooted: bool = False
    span_ids: str | None = ""  # of the last to arrive, which are the outermost; None once they are forgotten
    above_calls: str = ""  # as in `AssembledTrace`

    def may_have_span(self, span_id: str) -> bool:
        return self.rooted if self.span_ids is None else span_id in self.span_ids

    def extended(self, *, rooted: bool, span_ids: list[str], above_calls: list[str]) -> "ReleasedPart":
        kept = [*(self.span_ids or "").split(), *span_ids[-_MAX_SPAN_IDS:]][-_MAX_SPAN_IDS:]
        return ReleasedPart(
            self.rooted or rooted,
            None if self.span_ids is None else " ".join(kept),
            " ".join(above_calls[-_MAX_IDS_ABOVE_CALLS:]),
        )


NOTHING_RELEASED = ReleasedPart()
_ONLY_ROOTED = ReleasedPart(True, None)  # all that most traces need, so they share it


class ReleasedTraces:
    """The summaries of the latest released traces. Only the newest keep the ids of their spans."""

    def __init__(self, max_traces: int) -> None:
        self._max_newest = min(_MAX_TRACES_WITH_IDS, max_traces)
        self._max_older = max_traces - self._max_newest
        self._newest: OrderedDict[str, ReleasedPart] = OrderedDict()
        self._older: OrderedDict[str, ReleasedPart] = OrderedDict()

    def get(self, trace_id: str) -> ReleasedPart:
        return self._newest.get(trace_id) or self._older.get(trace_id, NOTHING_RELEASED)

    def put(self, trace_id: str, part: ReleasedPart) -> None:
        self._older.pop(trace_id, None)
        self._newest[trace_id] = part
        self._newest.move_to_end(trace_id)
        if len(self._newest) > self._max_newest:
            trace_id, part = self._newest.popitem(last=False)
            part = ReleasedPart(part.rooted, None, part.above_calls)
            self._older[trace_id] = _ONLY_ROOTED if part == _ONLY_ROOTED else part
            if len(self._older) > self._max_older:
                self._older.popitem(last=False)
