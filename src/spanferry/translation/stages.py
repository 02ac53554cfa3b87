"""The stages of translation, in the order that a span passes through them.

    parse     BatchParser       works out what each span or log record says by itself
    assemble  TraceStage        buffers each trace, and gives its spans their context
              CorrelationStage  finds each real call and tool run once, across traces
              ContentFilter     masks their content, or drops it
    render    SessionStage      opens and closes sessions, and makes each destination's payloads

`Translator` chains them all. A runner that puts a sort or a topic before the sessions drives `Assembly` and
`SessionStage` itself. `BatchParser` and `ContentFilter` keep no state; the rest implement `Stage`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from math import inf
from typing import NamedTuple

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.parsed import Parsed
from spanferry.model.payloads import Renderer
from spanferry.model.telemetry import Batch
from spanferry.settings.schema import Settings
from spanferry.translation.checkpoint import Checkpoint
from spanferry.translation.content import ContentFilter
from spanferry.translation.correlation.stage import CorrelationStage
from spanferry.translation.interface import AT_ONCE, FlushMode, Stage, earliest_due
from spanferry.translation.outputs import AssemblyOutput, Payloads
from spanferry.translation.parsing import BatchParser
from spanferry.translation.sessions.stage import CallWatcher, SessionStage
from spanferry.translation.traces.stage import TraceStage


class Assembly(Stage[Parsed, AssemblyOutput]):
    """The stages that turn parsed spans into masked calls and tool runs.

    With `one_process`, every span comes from this process. With `whole_traces`, a trace's spans are all added
    together. `on_release` is told a trace's id before any work is done on that trace as a whole.
    """

    def __init__(
        self,
        settings: Settings,
        diagnostics: Diagnostics,
        *,
        one_process: bool = False,
        whole_traces: bool = False,
        on_release: Callable[[str], None] | None = None,
    ) -> None:
        limits = settings.processors.assembly
        self._content = ContentFilter(settings, diagnostics)
        self._traces = TraceStage(
            limits, diagnostics, one_process=one_process, whole_traces=whole_traces, on_release=on_release
        )
        self._correlation = CorrelationStage(
            limits,
            diagnostics,
            buffer=self._traces,
            mask=self._content.mask_context,
            on_release=on_release,
        )

    @property
    def waiting_spans(self) -> int:
        return self._traces.usage.ended_spans + self._correlation.usage.ended_spans

    @property
    def is_full(self) -> bool:
        """Whether more waits than the limits allow, so that `advance` will release the oldest traces."""
        return self._traces.usage.is_full(self._correlation.usage)

    def add(self, items: Iterable[Parsed], now: int) -> None:
        self._traces.add(items, now)

    def advance(self, now: int, flush: FlushMode = FlushMode.NONE, max_spans: float = inf) -> AssemblyOutput:
        self._correlation.add([self._traces.advance(now, flush, max_spans)], now)
        groups = self._correlation.advance(now, flush)
        for group in groups:
            if group.steps:
                group.steps = self._content.apply(group.steps)
        released = [trace.trace_id for group in groups for trace in group.traces]
        return AssemblyOutput(groups, [each for each in released if not self._holds(each)])

    def next_due(self) -> int | None:
        return AT_ONCE if self.is_full else earliest_due(self._traces, self._correlation)

    def checkpoint(self) -> Checkpoint:
        return chain(self._traces.checkpoint(), self._correlation.checkpoint())

    def restore(self, checkpoint: Checkpoint, now: int) -> None:
        for entry in checkpoint:
            self._traces.restore([entry], now)
            self._correlation.restore([entry], now)

    def _holds(self, trace_id: str) -> bool:
        return self._traces.needs_stored(trace_id) or self._correlation.holds(trace_id)


class TranslatorOutput(NamedTuple):
    """What one advance of the whole chain gives. Read all the payloads before taking a checkpoint."""

    finished_traces: list[str]  # as in `AssemblyOutput`
    payloads: Iterator[Payloads]


class Translator(Stage[Batch, TranslatorOutput]):
    """The whole of translation: batches of spans go in, and payloads come out."""

    def __init__(
        self,
        settings: Settings,
        renderers: Mapping[str, Renderer],
        diagnostics: Diagnostics,
        *,
        one_process: bool = False,
        on_release: Callable[[str], None] | None = None,
        on_call: CallWatcher | None = None,
    ) -> None:
        self._parser = BatchParser(settings, diagnostics)
        self._assembly = Assembly(settings, diagnostics, one_process=one_process, on_release=on_release)
        self._sessions = SessionStage(settings, renderers, diagnostics, on_call)

    @property
    def waiting_spans(self) -> int:
        return self._assembly.waiting_spans

    @property
    def is_full(self) -> bool:
        return self._assembly.is_full

    @property
    def open_sessions(self) -> int:
        return self._sessions.open_sessions

    def add(self, items: Iterable[Batch], now: int) -> None:
        for batch in items:
            self._assembly.add(self._parser.parse(batch), now)

    def advance(
        self, now: int, flush: FlushMode = FlushMode.NONE, max_spans: float = inf
    ) -> TranslatorOutput:
        assembled = self._assembly.advance(now, flush, max_spans)
        self._sessions.add(assembled.steps(), now)
        self._sessions.add(assembled.completed_traces(flush), now)
        return TranslatorOutput(assembled.finished_traces, self._sessions.advance(now, flush))

    def next_due(self) -> int | None:
        return earliest_due(self._assembly, self._sessions)

    def checkpoint(self) -> Checkpoint:
        return chain(self._assembly.checkpoint(), self._sessions.checkpoint())

    def restore(self, checkpoint: Checkpoint, now: int) -> None:
        for entry in checkpoint:
            self._assembly.restore([entry], now)
            self._sessions.restore([entry], now)
