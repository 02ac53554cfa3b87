"""What is remembered of released traces, to recognise repeats, late duplicates and late children."""

from collections import OrderedDict

from msgspec import Struct, msgpack

from spanferry.model.calls import Context
from spanferry.translation.checkpoint import RecentTrace
from spanferry.translation.matching.duplicate_index import DuplicateIndex
from spanferry.translation.matching.pending_tools import PendingToolCall, PendingToolCalls, ToolCallState
from spanferry.translation.matching.seen_responses import SeenResponses

MAX_WHOLE_SPANS = 2500


class _Compacted(Struct, array_like=True, gc=False):
    """A trace without its fingerprints, which is packed to save memory."""

    kept_at: int
    size: int
    rooted: bool
    span_ids: set[str]
    names: tuple[str | None, str | None, str | None] | None  # session, user and agent


_pack = msgpack.Encoder().encode
_unpack = msgpack.Decoder(_Compacted).decode


class RecentTraces:
    """A cache of released traces, bounded in time and size, with indexes of their calls and pending tools.

    Duplicates come within seconds, but repeats, children and tools' results may come much later. So only
    the newest traces are kept whole, and the rest are compacted to what those three need.
    """

    def __init__(self, keep_ns: int, max_spans: int) -> None:
        self.duplicates = DuplicateIndex()
        self.responses = SeenResponses(max_spans)
        self.pending_tools = PendingToolCalls()
        self.changed: set[str] = set()  # the ids of the traces for the next checkpoint
        self._keep_ns = keep_ns
        self._max_spans = max_spans
        self._whole: OrderedDict[str, tuple[RecentTrace, int, int]] = OrderedDict()  # with its time and size
        self._compacted: OrderedDict[str, bytes] = OrderedDict()
        self._compacted_tools: dict[str, list[PendingToolCall]] = {}
        self._whole_size = self._compacted_size = 0
        self._next_expiry = 0  # no compacted trace is too old before this

    def __contains__(self, trace_id: str) -> bool:
        return trace_id in self._whole or trace_id in self._compacted

    def get(self, trace_id: str) -> RecentTrace | None:
        if entry := self._whole.get(trace_id):
            return entry[0]
        if trace_id not in self._compacted:
            return None
        # It becomes whole again, since unpacking it for each of its spans would take quadratic time.
        compacted, tools = self._pop_compacted(trace_id)
        context = Context(*compacted.names) if compacted.names else None
        trace = RecentTrace(trace_id, compacted.rooted, context, compacted.span_ids, [], tools)
        self._put_whole(trace, compacted.kept_at)
        return trace

    def put(self, trace: RecentTrace, now: int) -> None:
        """Keep a new or changed trace, whose fingerprints and pending tools are in the indexes already."""
        self._put_whole(trace, now)
        self.changed.add(trace.trace_id)

    def restore(self, trace: RecentTrace, now: int) -> None:
        for call in trace.fingerprints:
            self.duplicates.add(call)
            self.responses.add(call)
        for pending in trace.pending_tools:
            self.pending_tools.add(pending)
        self._put_whole(trace, now)

    def forget(self, now: int) -> None:
        """Compact and then drop the oldest traces, while they are too old or too many."""
        while self._whole:
            _, kept_at, size = next(iter(self._whole.values()))
            # A trace that is larger than the limit stays whole, since more of it may be on its way.
            has_room = self._whole_size - size < min(MAX_WHOLE_SPANS, self._max_spans)
            if now - kept_at < self._keep_ns and has_room:
                break
            self._compact_oldest()
        while self._compacted and (self._is_full() or now >= self._next_expiry):
            trace_id, packed = next(iter(self._compacted.items()))
            oldest = _unpack(packed)
            self._next_expiry = oldest.kept_at + self._keep_ns
            if self._is_full() or now >= self._next_expiry:
                del self._compacted[trace_id]
                self._compacted_size -= oldest.size
                self._next_expiry = 0
                self.changed.add(trace_id)
                for pending in self._compacted_tools.pop(trace_id, ()):
                    self.pending_tools.discard(pending)

    def take_changed(self) -> set[str]:
        changed, self.changed = self.changed, set()
        return changed

    def _put_whole(self, trace: RecentTrace, now: int) -> None:
        trace_id = trace.trace_id
        if before := self._whole.pop(trace_id, None):
            self._whole_size -= before[2]
        size = max(1, len(trace.span_ids), len(trace.pending_tools))
        self._whole[trace_id] = (trace, now, size)
        self._whole_size += size

    def _pop_compacted(self, trace_id: str) -> tuple[_Compacted, list[PendingToolCall]]:
        compacted = _unpack(self._compacted.pop(trace_id))
        self._compacted_size -= compacted.size
        return compacted, self._compacted_tools.pop(trace_id, [])

    def _is_full(self) -> bool:
        return self._whole_size + self._compacted_size > self._max_spans

    def _compact_oldest(self) -> None:
        trace_id, (trace, kept_at, size) = self._whole.popitem(last=False)
        context = trace.context
        names = (context.session_id, context.user_id, context.agent) if context else None
        self._compacted[trace_id] = _pack(_Compacted(kept_at, size, trace.rooted, trace.span_ids, names))
        self._whole_size -= size
        self._compacted_size += size
        for call in trace.fingerprints:
            self.duplicates.discard(call)
        for pending in trace.pending_tools:
            if pending.state is ToolCallState.ASKED:
                self._compacted_tools.setdefault(trace_id, []).append(pending)
            else:
                self.pending_tools.discard(pending)
