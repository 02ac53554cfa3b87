"""What a span inherits from the spans above and around it."""

from collections.abc import Mapping
from typing import NamedTuple

from spanferry.model.calls import Context, ToolRun, inherit
from spanferry.model.messages import Message
from spanferry.model.parsed import ParsedSpan

_NO_CONTEXT = Context()


class Ancestry(NamedTuple):
    """What a span's ancestors pass down to it."""

    context: Context | None = None
    nearest_step_id: str | None = None  # the nearest that is a model or tool span, or that has not arrived
    system: Message | None = None  # the instructions of the nearest agent, unless a tool lies between
    missing_id: str | None = None  # the one that has not arrived, unless it is in another process
    has_open: bool = False  # the exporter reports one of them as still open

    @property
    def is_unfinished(self) -> bool:
        return self.has_open or self.missing_id is not None


class SpanTree:
    """The tree of one trace's spans. Parents may be missing, or even form a loop."""

    def __init__(self, spans: Mapping[str, ParsedSpan]) -> None:
        self._spans = spans
        self._passed_down: dict[str | None, Ancestry] = {None: Ancestry()}  # by span id

    def context(self, span: ParsedSpan) -> Context | None:
        """Return the span's own context, with its gaps filled from its nearest ancestors."""
        return inherit(span.context, self.ancestry(span).context)

    def ancestry(self, span: ParsedSpan) -> Ancestry:
        known, span_id = self._passed_down, span.parent_id
        path = []
        while span_id not in known:
            # This stands if the span is missing, and ends a loop.
            known[span_id] = Ancestry(None, span_id, None, span_id)
            if parent := self._spans.get(span_id or ""):
                path.append(parent)
                span_id = parent.parent_id
        ancestry = known[span_id]
        for parent in reversed(path):
            ancestry = known[parent.span_id] = _passed_down_by(parent, _as_seen_by(parent, ancestry))
        return _as_seen_by(span, ancestry)

    def shared_context(self) -> tuple[Context | None, bool]:
        """Return the names that hold for the whole trace, and whether it has several sessions or users.

        A session or a user holds if the root has it, or if no span names another. The agent is the earliest.
        """
        named = [(span, span.context) for span in self._spans.values() if span.context]
        if not named:
            return None, False
        sessions = {context.session_id for _, context in named} - {None}
        if len(sessions) > 1:  # one that is only named below another is a part of that
            above = (self.ancestry(span).context or _NO_CONTEXT for span, _ in named)
            sessions = {
                own.session_id for (_, own), its in zip(named, above, strict=True) if not its.session_id
            } - {None}
        users = {context.user_id for _, context in named} - {None}
        is_shared = len(sessions) > 1 or len(users) > 1
        root = next((context for span, context in named if span.parent_id is None), _NO_CONTEXT)
        agents = [
            (span.start_ns, span.span_id, context.agent)
            for span, context in named
            if context.agent and not span.is_record
        ]
        found = Context(
            root.session_id or (None if is_shared else next(iter(sessions), None)),
            root.user_id or (None if is_shared else next(iter(users), None)),
            min(agents)[2] if agents else None,
        )
        return (found if found.session_id or found.user_id or found.agent else None), is_shared


def _as_seen_by(span: ParsedSpan, ancestry: Ancestry) -> Ancestry:
    is_remote = span.is_entry and ancestry.missing_id is not None and ancestry.missing_id == span.parent_id
    return ancestry._replace(missing_id=None) if is_remote else ancestry


def _passed_down_by(span: ParsedSpan, above: Ancestry) -> Ancestry:
    context, nearest_step_id, system, missing_id, has_open = above
    if span.facts and span.facts.is_agent:
        system = span.facts.system
    elif isinstance(span.step, ToolRun):
        system = None
    return Ancestry(
        inherit(span.context, context),
        nearest_step_id if span.step is None else span.span_id,
        system,
        missing_id,
        has_open or span.still_open,
    )
