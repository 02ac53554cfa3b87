"""Puts a trace's spans in the order of a tree, whatever their parents claim."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from spanferry.cli.inspect.accounts import SpanAccount

_MAX_LEVELS = 12  # that are drawn; deeper spans stand at this one


class Branch(NamedTuple):
    span: SpanAccount
    continued: tuple[bool, ...]  # for each level down to this span's: whether a sibling follows
    has_children: bool


def branches(spans: Sequence[SpanAccount]) -> Iterator[Branch]:
    """Each span once. One whose parent is absent stands at the top, as does the first of a cycle."""
    ids = {span.span_id for span in spans}
    children: dict[str | None, list[SpanAccount]] = {}
    for span in spans:
        children.setdefault(span.parent_id if span.parent_id in ids else None, []).append(span)
    drawn: set[str] = set()
    for top in (*children.get(None, ()), *spans):
        stack: list[tuple[SpanAccount, tuple[bool, ...]]] = [] if top.span_id in drawn else [(top, ())]
        while stack:
            span, continued = stack.pop()
            drawn.add(span.span_id)
            below = [child for child in children.get(span.span_id, ()) if child.span_id not in drawn]
            yield Branch(span, continued, bool(below))
            above = continued[: _MAX_LEVELS - 1]
            stack += [(child, (*above, child is not below[-1])) for child in reversed(below)]
