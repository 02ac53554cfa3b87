"""What is remembered of traces that have left, to know repeats, late twins and late children."""

from collections import OrderedDict

from msgspec import Struct

from spanferry.assembly.prints import CallPrint
from spanferry.assembly.tool_leads import Stage, ToolLead, ToolLeads
from spanferry.assembly.twin_index import TwinIndex
from spanferry.model.calls import Context


class TraceMemory(Struct):
    trace_id: str
    rooted: bool = False
    context: Context | None = None
    span_ids: set[str] = set()  # of its model and tool spans
    prints: list[CallPrint] = []
    leads: list[ToolLead] = []

    def loose_leads(self) -> list[ToolLead]:
        return [lead for lead in self.leads if lead.stage is not Stage.PAIRED]


class Memories:
    """Bounded in time and size. The oldest go first."""

    def __init__(self, keep_ns: int, max_spans: int) -> None:
        self._keep_ns = keep_ns
        self._max_spans = max_spans
        self._traces: OrderedDict[str, tuple[TraceMemory, int, int]] = OrderedDict()  # with its time and size
        self._size = 0
        self.twins = TwinIndex()
        self.leads = ToolLeads()
        self.changed: set[str] = set()

    def get(self, trace_id: str) -> TraceMemory | None:
        entry = self._traces.get(trace_id)
        return entry[0] if entry else None

    def keep(self, memory: TraceMemory, now: int) -> None:
        """Keep a new or changed memory, whose prints and leads are in the indexes already."""
        if before := self._traces.pop(memory.trace_id, None):
            self._size -= before[2]
        size = max(1, len(memory.span_ids), len(memory.leads))
        self._traces[memory.trace_id] = (memory, now, size)
        self._size += size
        self.changed.add(memory.trace_id)

    def restore(self, memory: TraceMemory, now: int) -> None:
        for call in memory.prints:
            self.twins.add(call)
        for lead in memory.leads:
            self.leads.add(lead)
        self.keep(memory, now)
        self.changed.discard(memory.trace_id)

    def forget(self, now: int) -> None:
        while self._traces:
            memory, kept_at, size = next(iter(self._traces.values()))
            if now - kept_at < self._keep_ns and (self._size <= self._max_spans or len(self._traces) == 1):
                return
            del self._traces[memory.trace_id]
            self._size -= size
            self.changed.add(memory.trace_id)
            for call in memory.prints:
                self.twins.remove(call)
            for lead in memory.leads:
                self.leads.discard(lead)

    def take_changes(self) -> dict[str, TraceMemory | None]:
        changed, self.changed = self.changed, set()
        return {trace_id: self.get(trace_id) for trace_id in changed}
