"""Tracks open spans, because a call may have to be released before its ancestors end."""

from collections.abc import Iterable
from contextlib import suppress

from opentelemetry.sdk.trace import ReadableSpan, Span

_MAX_SPANS = 10_000  # some applications never end some spans


class OpenSpans:
    """The set of spans that have started and not ended.

    Any thread may add and discard without a lock, because each of those is one operation on a dict.
    """

    def __init__(self) -> None:
        self._spans: dict[int, Span] = {}
        self._reported: dict[int, int] = {}  # span id -> its number of attributes when last reported

    def add(self, span: Span) -> None:
        spans = self._spans
        spans[span.context.span_id] = span
        if len(spans) > _MAX_SPANS:
            with suppress(RuntimeError, StopIteration):  # another thread was quicker
                for oldest in list(spans)[: _MAX_SPANS // 10]:
                    spans.pop(oldest, None)

    def discard(self, span_id: int) -> None:
        self._spans.pop(span_id, None)

    def ancestors_to_report(self, ended: Iterable[ReadableSpan], *, repeat_all: bool) -> list[Span]:
        """Return the open ancestors of these spans, and those reported before that have gained attributes.

        With `repeat_all`, include every span that was reported before and is still open.
        """
        spans, found = self._spans, {}
        for span_id, attribute_count in list(self._reported.items()):
            if (span := spans.get(span_id)) is None:
                del self._reported[span_id]
            elif repeat_all or len(span.attributes or ()) != attribute_count:
                found[span_id] = span
        for child in ended if spans else ():
            parent = child.parent
            while parent and parent.span_id not in found and (span := spans.get(parent.span_id)):
                found[parent.span_id] = span
                parent = span.parent
        self._reported |= {span_id: len(span.attributes or ()) for span_id, span in found.items()}
        return list(found.values())
