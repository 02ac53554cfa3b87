"""The spans that have started and not ended. A call may have to leave before its ancestors end."""

from collections.abc import Iterable
from contextlib import suppress

from opentelemetry.sdk.trace import ReadableSpan, Span

_MAX_SPANS = 10_000  # some applications never end some spans


class OpenSpans:
    """Any thread adds and discards, without a lock: each of those is one operation on a dict."""

    def __init__(self) -> None:
        self._spans: dict[int, Span] = {}
        self._reported: set[int] = set()

    def add(self, span: Span) -> None:
        spans = self._spans
        spans[span.context.span_id] = span
        if len(spans) > _MAX_SPANS:
            with suppress(RuntimeError, StopIteration):  # another thread was quicker
                for oldest in list(spans)[: _MAX_SPANS // 10]:
                    spans.pop(oldest, None)

    def discard(self, span_id: int) -> None:
        self._spans.pop(span_id, None)

    def above(self, ended: Iterable[ReadableSpan], *, again: bool) -> list[Span]:
        """The open ancestors of these spans and, `again`, those that were asked for before."""
        spans = self._spans
        self._reported = {span_id for span_id in self._reported if span_id in spans}
        found = {span_id: span for span_id in self._reported if (span := spans.get(span_id))} if again else {}
        for child in ended if spans else ():
            parent = child.parent
            while parent and parent.span_id not in found and (span := spans.get(parent.span_id)):
                found[parent.span_id] = span
                parent = span.parent
        self._reported.update(found)
        return list(found.values())
