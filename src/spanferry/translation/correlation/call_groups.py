"""Groups model spans by the real call that they report: first by nesting, then by matching."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter

from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.fingerprints import (
    CallFingerprint,
    agree,
    can_enclose,
    distance,
    models_differ,
)


class CallGroup:
    """The spans of one real call."""

    __slots__ = ("enclosing", "members", "retried_by", "sole_wrappers", "wrappers")

    def __init__(self, first: CallFingerprint) -> None:
        self.members = [first]
        self.enclosing: list[CallFingerprint] = []  # the members that have another below them
        self.retried_by: list[CallFingerprint] = []  # spans above that made the same request again
        self.sole_wrappers: list[ParsedSpan] = []  # wrappers of this call alone
        self.wrappers: list[ParsedSpan] = []  # wrappers of this call and others

    def reporters(self) -> set[str]:
        return {name for member in self.members for name in (member.reporter, *member.reported_by)}


class CallGroups:
    """A partition of model spans into calls. Each span starts in a group of its own."""

    def __init__(self) -> None:
        self._of: dict[CallFingerprint, CallGroup] = {}
        self.aggregate_spans: set[CallFingerprint] = set()  # they only sum up the calls below them

    def of(self, call: CallFingerprint) -> CallGroup:
        return self._of.get(call) or self._of.setdefault(call, CallGroup(call))

    def nest(
        self, fingerprints: Mapping[str, CallFingerprint], wrappers: Sequence[tuple[ParsedSpan, str | None]]
    ) -> None:
        """Group one trace's model spans by ancestry. Each wrapper span comes with its nearest step's id."""
        wrapper_of = {span.span_id: span for span, _ in wrappers}
        children: dict[str | None, list[str]] = {}
        parents = [(call.span_id, call.nearest_step_id) for call in fingerprints.values()]
        parents += [(span.span_id, nearest_step) for span, nearest_step in wrappers]
        for span_id, parent in parents:
            is_known = parent in fingerprints or parent in wrapper_of
            children.setdefault(parent if is_known else None, []).append(span_id)
        if len(children) < 2:
            return
        top_down = list(children.get(None, ()))
        for span_id in top_down:
            top_down += children.get(span_id, ())
        calls_at: dict[str, list[CallFingerprint]] = {}  # one span of each call at or below a span
        for span_id in reversed(top_down):
            below = [call for child in children.get(span_id, ()) for call in calls_at.pop(child)]
            if span_id in fingerprints:
                calls_at[span_id] = self._enclose(fingerprints[span_id], below)
            else:
                calls_at[span_id] = below
                for call in below:
                    group = self.of(call)
                    (group.sole_wrappers if len(below) == 1 else group.wrappers).append(wrapper_of[span_id])
        for span, nearest_step in wrappers:
            if nearest_step and nearest_step in fingerprints and span.span_id not in children:
                self.of(fingerprints[nearest_step]).sole_wrappers.append(span)

    def pair(self, candidates: Iterable[tuple[CallFingerprint, CallFingerprint]]) -> None:
        """Join duplicates, the nearest first, so that concurrent calls with one prompt stay apart."""
        for a, b in sorted(candidates, key=lambda pair: (distance(*pair), pair[0].span_id, pair[1].span_id)):
            if a in self.aggregate_spans or b in self.aggregate_spans:
                continue
            if self.of(a).reporters().isdisjoint(self.of(b).reporters()):
                self._join(a, b)

    def _enclose(self, outer: CallFingerprint, below: list[CallFingerprint]) -> list[CallFingerprint]:
        same_kind = sorted(
            (call for call in below if call.embedding == outer.embedding), key=attrgetter("end_ns", "span_id")
        )
        fitting = [call for call in same_kind if can_enclose(outer, call)]
        agreeing = [call for call in fitting if any(agree(outer, m) for m in self.of(call).members)]
        answered = [call for call in same_kind if not call.failed and call.start_ns < outer.end_ns]
        if len(answered) > 1 and not (agreeing and agreeing[-1].output_tokens):
            self.aggregate_spans.add(outer)  # its tokens may be a sum, so they go to none of them
            return below
        if not fitting:
            return [outer]
        inner = (agreeing or fitting)[-1]
        for attempt in same_kind:
            if attempt is not inner and attempt.failed and not models_differ(attempt, inner):
                self.of(attempt).retried_by.append(outer)
        self._join(inner, outer)
        self.of(inner).enclosing.append(outer)
        return below

    def _join(self, a: CallFingerprint, b: CallFingerprint) -> None:
        kept, gone = self.of(a), self.of(b)
        for part in CallGroup.__slots__:
            getattr(kept, part).extend(getattr(gone, part))
        for member in gone.members:
            self._of[member] = kept
