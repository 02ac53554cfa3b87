"""What is remembered of traces that have left, to know repeats, late duplicates and late children."""

from collections import OrderedDict

from msgspec import Struct, msgpack

from spanferry.model.calls import Context
from spanferry.translation.correlation.pending_tools import PendingToolCall, PendingToolCalls, ToolCallState
from spanferry.translation.matching.duplicate_index import DuplicateIndex
from spanferry.translation.matching.fingerprints import CallFingerprint

MAX_WHOLE_SPANS = 2500


class RecentTrace(Struct):
    trace_id: str
    rooted: bool = False
    context: Context | None = None
    span_ids: set[str] = set()  # of its model and tool spans
    fingerprints: list[CallFingerprint] = []
    pending_tools: list[PendingToolCall] = []

    def unpaired_tools(self) -> list[PendingToolCall]:
        return [lead for lead in self.pending_tools if lead.state is not ToolCallState.PAIRED]


class _Faded(Struct, array_like=True, gc=False):
    """A memory without its fingerprints, and packed, to save room."""

    kept_at: int
    size: int
    rooted: bool
    span_ids: set[str]
    names: tuple[str | None, str | None, str | None] | None  # session, user and agent


_pack = msgpack.Encoder().encode
_unpack = msgpack.Decoder(_Faded).decode


class RecentTraces:
    """Bounded in time and size. The oldest go first.

    Twins come within seconds, and repeats, children and tools' results much later. So only the newest
    memories are whole, and the rest fade to what those three need.
    """

    def __init__(self, keep_ns: int, max_spans: int) -> None:
        self._keep_ns = keep_ns
        self._max_spans = max_spans
        self._whole: OrderedDict[str, tuple[RecentTrace, int, int]] = OrderedDict()  # with its time and size
        self._faded: OrderedDict[str, bytes] = OrderedDict()
        self._faded_leads: dict[str, list[PendingToolCall]] = {}
        self._whole_size = self._faded_size = 0
        self._next_expiry = 0  # no faded memory is too old before this
        self.duplicates = DuplicateIndex()
        self.pending_tools = PendingToolCalls()
        self.changed: set[str] = set()

    def recall(self, trace_id: str) -> RecentTrace | None:
        """A faded memory becomes whole again, since unpacking it for each of its spans would be quadratic."""
        if entry := self._whole.get(trace_id):
            return entry[0]
        if trace_id not in self._faded:
            return None
        faded, pending_tools = self._take_faded(trace_id)
        context = Context(*faded.names) if faded.names else None
        memory = RecentTrace(trace_id, faded.rooted, context, faded.span_ids, [], pending_tools)
        self._make_whole(memory, faded.kept_at)
        return memory

    def keep(self, memory: RecentTrace, now: int) -> None:
        """Keep a new or changed memory, whose fingerprints and pending_tools are in the indexes already."""
        self._make_whole(memory, now)
        self.changed.add(memory.trace_id)

    def restore(self, memory: RecentTrace, now: int) -> None:
        for call in memory.fingerprints:
            self.duplicates.add(call)
        for lead in memory.pending_tools:
            self.pending_tools.add(lead)
        self._make_whole(memory, now)

    def forget(self, now: int) -> None:
        while self._whole:
            _, kept_at, size = next(iter(self._whole.values()))
            # A trace that is larger than the limit stays whole, since more of it may be on its way.
            has_room = self._whole_size - size < min(MAX_WHOLE_SPANS, self._max_spans)
            if now - kept_at < self._keep_ns and has_room:
                break
            self._fade_oldest()
        while self._faded and (self._is_full() or now >= self._next_expiry):
            trace_id, packed = next(iter(self._faded.items()))
            oldest = _unpack(packed)
            self._next_expiry = oldest.kept_at + self._keep_ns
            if self._is_full() or now >= self._next_expiry:
                del self._faded[trace_id]
                self._faded_size -= oldest.size
                self._next_expiry = 0
                self.changed.add(trace_id)
                for lead in self._faded_leads.pop(trace_id, ()):
                    self.pending_tools.discard(lead)

    def take_changes(self) -> dict[str, RecentTrace | None]:
        changed, self.changed = self.changed, set()
        return {trace_id: self.recall(trace_id) for trace_id in changed}

    def _make_whole(self, memory: RecentTrace, now: int) -> None:
        trace_id = memory.trace_id
        if before := self._whole.pop(trace_id, None):
            self._whole_size -= before[2]
        elif trace_id in self._faded:
            self._take_faded(trace_id)
        size = max(1, len(memory.span_ids), len(memory.pending_tools))
        self._whole[trace_id] = (memory, now, size)
        self._whole_size += size

    def _take_faded(self, trace_id: str) -> tuple[_Faded, list[PendingToolCall]]:
        faded = _unpack(self._faded.pop(trace_id))
        self._faded_size -= faded.size
        return faded, self._faded_leads.pop(trace_id, [])

    def _is_full(self) -> bool:
        return self._whole_size + self._faded_size > self._max_spans

    def _fade_oldest(self) -> None:
        trace_id, (memory, kept_at, size) = self._whole.popitem(last=False)
        context = memory.context
        names = (context.session_id, context.user_id, context.agent) if context else None
        self._faded[trace_id] = _pack(_Faded(kept_at, size, memory.rooted, memory.span_ids, names))
        self._whole_size -= size
        self._faded_size += size
        for call in memory.fingerprints:
            self.duplicates.remove(call)
        for lead in memory.pending_tools:
            if lead.state is ToolCallState.ASKED:
                self._faded_leads.setdefault(trace_id, []).append(lead)
            else:
                self.pending_tools.discard(lead)
