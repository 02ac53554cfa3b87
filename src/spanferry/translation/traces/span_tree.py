"""What a span gets from the spans above and around it."""

from collections.abc import Mapping
from operator import attrgetter

from spanferry.model.calls import Context, Prompt
from spanferry.model.parsed import ParsedSpan

_context_of = attrgetter("context")
_by_start = attrgetter("start_ns", "span_id")


def inherit(own: Context | None, other: Context | None) -> Context | None:
    """`own`, with its gaps filled from `other`."""
    if own is None or other is None or own == other:
        return own or other
    passed_through = own.passed_through or other.passed_through
    if own.passed_through and other.passed_through:
        passed_through = other.passed_through | own.passed_through
    return Context(
        own.session_id or other.session_id,
        own.user_id or other.user_id,
        own.agent or other.agent,
        own.deck or other.deck,
        _inherit_prompt(own.prompt, other.prompt),
        passed_through,
    )


def _inherit_prompt(own: Prompt | None, other: Prompt | None) -> Prompt | None:
    if own is None or other is None or (own.name and other.name) or (own.template and other.template):
        return own or other
    return Prompt(own.name or other.name, own.template or other.template, own.variables or other.variables)


class SpanTree:
    """The tree of one trace. Parents may be missing, or even form a loop."""

    def __init__(self, spans: Mapping[str, ParsedSpan], remembered: Context | None) -> None:
        self._spans = spans
        self._remembered = remembered
        self._handed_down: dict[str | None, tuple[Context | None, str | None]] = {None: (None, None)}
        self._anywhere: Context | None = None

    def context(self, span: ParsedSpan) -> Context | None:
        """The span's own context, with its gaps filled from its nearest ancestors."""
        return inherit(span.context, self._from(span.parent_id)[0])

    def nearest_step(self, span: ParsedSpan) -> str | None:
        """The nearest ancestor that is a step, or that has not arrived."""
        return self._from(span.parent_id)[1]

    def anywhere(self) -> Context:
        """The session, user and agent that the trace names first."""
        if self._anywhere is None:
            found = self._anywhere = Context()
            spans = sorted(filter(_context_of, self._spans.values()), key=_by_start)
            for context in (self._remembered, *map(_context_of, spans)):
                if context is not None:
                    found.session_id = found.session_id or context.session_id
                    found.user_id = found.user_id or context.user_id
                    found.agent = found.agent or context.agent
        return self._anywhere

    def _from(self, span_id: str | None) -> tuple[Context | None, str | None]:
        known = self._handed_down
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
