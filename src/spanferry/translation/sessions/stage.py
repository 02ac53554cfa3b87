"""The second half of translation, which works session by session: steps in, payloads out."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from msgspec import Struct

from spanferry.destinations.registry import spec_of
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.payloads import Payload, Renderer
from spanferry.model.sessions import Event
from spanferry.settings.schema import Settings
from spanferry.translation.sessions.open_sessions import OpenSession, Sessions, end_of

Payloads = dict[str, list[Payload]]  # by destination, in sending order
CallWatcher = Callable[[ModelCall, Mapping[str, Sequence[Payload]]], None]
Services = tuple[str, ...]  # sorted; empty stands for all


class Audience(Struct):
    """The destinations that take the same services, and so see the same sessions."""

    sessions: Sessions
    renderers: dict[str, Renderer]
    is_counted: bool  # False where an audience of all services has the same sessions too


class Outlets:
    def __init__(
        self, settings: Settings, diagnostics: Diagnostics, on_call: CallWatcher | None = None
    ) -> None:
        self._diagnostics = diagnostics
        self._on_call = on_call
        self._payloads: Payloads = defaultdict(list)
        self.pending_bytes = 0  # of the payloads that have not been taken
        groups: dict[Services, dict[str, Renderer]] = {} if settings.exporters else {(): {}}
        for name, exporter in settings.exporters.items():
            services = tuple(sorted(set(exporter.services)))
            groups.setdefault(services, {})[name] = spec_of(exporter).make_renderer(
                name, exporter, diagnostics
            )
        self.audiences = {
            services: Audience(
                Sessions(settings.processors.sessions, renderers),
                renderers,
                is_counted=not services or () not in groups,
            )
            for services, renderers in groups.items()
        }
        diagnostics.watch(metrics.SESSIONS_OPEN, read=self.open_sessions)

    def open_sessions(self) -> int:
        return sum(len(audience.sessions) for audience in self.audiences.values() if audience.is_counted)

    def admit(self, step: ModelCall | ToolRun, now: int) -> None:
        rendered: dict[str, Sequence[Payload]] = {}
        for services, audience in self.audiences.items():
            if services and step.origin.service not in services:
                continue
            before = len(audience.sessions)
            if opening := audience.sessions.admit(step, now):
                if audience.is_counted:
                    self._diagnostics.count(metrics.SESSIONS_OPENED, by=len(audience.sessions) - before)
                self._render(*opening, audience)
            rendered |= self._render(step, audience.renderers, audience)
        if not rendered and () not in self.audiences:
            service = step.origin.service or "a service without a name"
            self._diagnostics.hint(
                f"No destination takes the calls of {service}: see each exporter's services"
            )
        if self._on_call and isinstance(step, ModelCall):
            self._on_call(step, rendered)

    def close_traces(self, trace_ids: Collection[str]) -> None:
        """Close the sessions that are these traces, which are complete."""
        for audience in self.audiences.values():
            self._close(audience.sessions.close_traces(trace_ids), audience)

    def close_idle(self, now: int) -> None:
        for audience in self.audiences.values():
            self._close(audience.sessions.close_idle(now), audience)

    def close_all(self, *, named: bool) -> None:
        for audience in self.audiences.values():
            self._close(audience.sessions.close_all(named=named), audience)

    def take_payloads(self) -> Payloads:
        payloads, self._payloads = self._payloads, defaultdict(list)
        self.pending_bytes = 0
        return {name: made for name, made in payloads.items() if made}

    def discard_changes(self) -> None:
        """For a run that stores no sessions."""
        for audience in self.audiences.values():
            audience.sessions.take_changes()

    def _close(self, closed: Sequence[OpenSession], audience: Audience) -> None:
        if closed and audience.is_counted:
            self._diagnostics.count(metrics.SESSIONS_CLOSED, by=len(closed))
        for session in closed:
            for name, recipient in session.recipients.items():
                if name in audience.renderers:
                    self._render(end_of(session, recipient), [name], audience)

    def _render(self, event: Event, names: Iterable[str], audience: Audience) -> dict[str, Sequence[Payload]]:
        rendered = {}
        for name in names:
            try:
                rendered[name] = payloads = audience.renderers[name].render(event)
            except Exception as error:
                self._diagnostics.report_fault(f"make {name}'s payload of span {event.span_id}", error)
            else:
                self._payloads[name] += payloads
                for payload in payloads:
                    self.pending_bytes += len(payload.body)
        return rendered
