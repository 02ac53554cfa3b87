"""What a span inherits from the spans above and around it."""

from collections.abc import Mapping
from operator import attrgetter

from spanferry.model.calls import Context, inherit
from spanferry.model.parsed import ParsedSpan

_context_of = attrgetter("context")
_by_start = attrgetter("start_ns", "span_id")


class SpanTree:
    """The tree of one trace's spans. Parents may be missing, or even form a loop."""

    def __init__(self, spans: Mapping[str, ParsedSpan]) -> None:
        self._spans = spans
        # By span id: the context and the nearest step that its children inherit.
        self._inherited: dict[str | None, tuple[Context | None, str | None]] = {None: (None, None)}

    def context(self, span: ParsedSpan) -> Context | None:
        """Return the span's own context, with its gaps filled from its nearest ancestors."""
        return inherit(span.context, self._inherited_from(span.parent_id)[0])

    def nearest_step(self, span: ParsedSpan) -> str | None:
        """Return the id of the nearest ancestor that is a model or tool span, or that has not arrived."""
        return self._inherited_from(span.parent_id)[1]

    def earliest_context(self) -> Context | None:
        """Return the session, user and agent that the earliest spans name, or None if no span names any."""
        found = Context()
        for context in map(_context_of, sorted(filter(_context_of, self._spans.values()), key=_by_start)):
            found.session_id = found.session_id or context.session_id
            found.user_id = found.user_id or context.user_id
            found.agent = found.agent or context.agent
        return found if found.session_id or found.user_id or found.agent else None

    def _inherited_from(self, span_id: str | None) -> tuple[Context | None, str | None]:
        known = self._inherited
        path = []
        while span_id not in known:
            known[span_id] = (None, span_id)  # stands if the span is missing, and ends a loop
            if span := self._spans.get(span_id or ""):
                path.append(span)
                span_id = span.parent_id
        context, nearest_step = known[span_id]
        for span in reversed(path):
            context = inherit(span.context, context)
            if span.step is not None:
                nearest_step = span.span_id
            known[span.span_id] = (context, nearest_step)
        return context, nearest_step
