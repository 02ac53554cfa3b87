"""Opens and closes sessions around the steps, and renders both for each destination."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from msgspec import Struct

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.payloads import Payload, Renderer
from spanferry.model.sessions import Event
from spanferry.settings.schema import Settings
from spanferry.translation.checkpoint import Checkpoint, OpenSession, Services, SessionEntry
from spanferry.translation.interface import AT_ONCE, FlushMode, Stage
from spanferry.translation.outputs import CompletedTrace, Payloads
from spanferry.translation.sessions.open_sessions import OpenSessions, end_of


class ClockJump(Struct, gc=False):
    """The notice that time has passed between two steps. The sessions that are idle by then end."""

    now: int


SessionInput = ModelCall | ToolRun | CompletedTrace | ClockJump
CallWatcher = Callable[[ModelCall, Mapping[str, Sequence[Payload]]], None]  # gets each call and its payloads

_YIELD_AFTER_BYTES = 4 * 1024 * 1024


class _DestinationGroup(Struct):
    """The destinations that take the same services, and so see the same sessions."""

    sessions: OpenSessions
    renderers: dict[str, Renderer]
    is_counted: bool  # in the session metrics; False if the group that takes all services counts them


class SessionStage(Stage[SessionInput, Iterator[Payloads]]):
    """The stage that turns calls and tool runs into payloads, between the start and end of their sessions."""

    def __init__(
        self,
        settings: Settings,
        renderers: Mapping[str, Renderer],
        diagnostics: Diagnostics,
        on_call: CallWatcher | None = None,
    ) -> None:
        self._diagnostics = diagnostics
        self._on_call = on_call
        self._input: deque[tuple[list[SessionInput], int]] = deque()  # with the time of adding
        self._payloads: Payloads = defaultdict(list)
        self._payload_bytes = 0
        self._orphans: list[SessionEntry] = []  # deletions of stored sessions that no destination sees now
        by_services: dict[Services, dict[str, Renderer]] = {} if renderers else {(): {}}
        for name, renderer in renderers.items():
            by_services.setdefault(tuple(sorted(set(settings.exporters[name].services))), {})[name] = renderer
        self._groups = {
            services: _DestinationGroup(
                OpenSessions(settings.processors.sessions, own),
                own,
                is_counted=not services or () not in by_services,
            )
            for services, own in by_services.items()
        }

    @property
    def open_sessions(self) -> int:
        return sum(len(group.sessions) for group in self._groups.values() if group.is_counted)

    def is_open(self, session_id: str) -> bool:
        return any(session_id in group.sessions for group in self._groups.values())

    def add(self, items: Iterable[SessionInput], now: int) -> None:
        self._input.append((list(items), now))

    def advance(self, now: int, flush: FlushMode = FlushMode.NONE) -> Iterator[Payloads]:
        """Render what was added, and then close the sessions that are idle.

        The work is done as the result is read, a few megabytes at a time, so read it to its end.
        """
        while self._input:
            items, added_at = self._input.popleft()
            for item in items:
                if isinstance(item, ClockJump):
                    self._close_idle(item.now)
                elif isinstance(item, CompletedTrace):
                    self._close_trace(item.trace_id)
                else:
                    self._render_step(item, added_at)
                    if self._payload_bytes > _YIELD_AFTER_BYTES:
                        yield self._take_payloads()
        if flush.is_final:
            for group in self._groups.values():
                self._render_ends(group.sessions.close_all(named=flush is FlushMode.END_OF_INPUT), group)
        self._close_idle(now)
        yield self._take_payloads()

    def next_due(self) -> int | None:
        if self._input:
            return AT_ONCE
        timeouts = [group.sessions.next_timeout() for group in self._groups.values() if group.sessions]
        return min(timeouts, default=None)

    def checkpoint(self) -> Checkpoint:
        entries, self._orphans = self._orphans, []
        for services, group in self._groups.items():
            entries += [SessionEntry(services, *change) for change in group.sessions.take_changes().items()]
        return entries

    def restore(self, checkpoint: Checkpoint, now: int) -> None:
        for entry in checkpoint:
            if not (isinstance(entry, SessionEntry) and entry.session):
                continue
            if group := self._groups.get(entry.services):
                group.sessions.restore(entry.session, now)
            else:
                self._orphans.append(entry._replace(session=None))

    def _close_idle(self, now: int) -> None:
        for group in self._groups.values():
            if idle := group.sessions.close_idle(now):
                self._render_ends(idle, group)

    def _close_trace(self, trace_id: str) -> None:
        for group in self._groups.values():
            if trace_id in group.sessions:
                self._render_ends([group.sessions.close(trace_id)], group)

    def _render_step(self, step: ModelCall | ToolRun, now: int) -> None:
        rendered: dict[str, Sequence[Payload]] = {}
        for services, group in self._groups.items():
            if services and step.origin.service not in services:
                continue
            before = len(group.sessions)
            if start := group.sessions.add_step(step, now):
                if group.is_counted:
                    self._diagnostics.count(metrics.SESSIONS_OPENED, by=len(group.sessions) - before)
                self._render(*start, group)
            rendered |= self._render(step, group.renderers, group)
        if not rendered and () not in self._groups:
            service = step.origin.service or "a service without a name"
            self._diagnostics.hint(
                f"No destination takes the calls of {service}: see each exporter's services"
            )
        if self._on_call and isinstance(step, ModelCall):
            self._on_call(step, rendered)

    def _render_ends(self, closed: Sequence[OpenSession], group: _DestinationGroup) -> None:
        if closed and group.is_counted:
            self._diagnostics.count(metrics.SESSIONS_CLOSED, by=len(closed))
        for session in closed:
            for name, recipient in session.recipients.items():
                if name in group.renderers:
                    self._render(end_of(session, recipient), [name], group)

    def _render(
        self, event: Event, names: Iterable[str], group: _DestinationGroup
    ) -> dict[str, Sequence[Payload]]:
        rendered = {}
        for name in names:
            try:
                rendered[name] = payloads = group.renderers[name].render(event)
            except Exception as error:
                self._diagnostics.report_fault(f"make {name}'s payload of span {event.span_id}", error)
            else:
                if payloads:
                    self._payloads[name] += payloads
                for payload in payloads:
                    self._payload_bytes += len(payload.body)
        return rendered

    def _take_payloads(self) -> Payloads:
        payloads, self._payloads, self._payload_bytes = self._payloads, defaultdict(list), 0
        return dict(payloads)
