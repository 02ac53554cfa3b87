"""Sorts model spans into real calls: first those nested in each other, then twins."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter

from spanferry.model.parsed import Observation
from spanferry.translation.matching.fingerprints import CallPrint, agree, can_enclose, distance, models_differ


class Cluster:
    """The spans of one real call."""

    __slots__ = ("enclosing", "members", "retried_by", "sole_wrappers", "wrappers")

    def __init__(self, first: CallPrint) -> None:
        self.members = [first]
        self.enclosing: list[CallPrint] = []  # the members that have another below them
        self.retried_by: list[CallPrint] = []  # spans above that made the same request again
        self.sole_wrappers: list[Observation] = []  # wrappers of this call alone
        self.wrappers: list[Observation] = []  # wrappers of this call and others

    def witnesses(self) -> set[str]:
        return {name for member in self.members for name in (member.witness, *member.witnessed_by)}


class Clusters:
    def __init__(self) -> None:
        self._of: dict[CallPrint, Cluster] = {}
        self.umbrellas: set[CallPrint] = set()  # model spans that only sum up the calls below them

    def of(self, call: CallPrint) -> Cluster:
        return self._of.get(call) or self._of.setdefault(call, Cluster(call))

    def nest(
        self, prints: Mapping[str, CallPrint], wrappers: Sequence[tuple[Observation, str | None]]
    ) -> None:
        """Cluster one trace's prints by ancestry. `wrappers` pairs each wrapper span with its anchor."""
        wrapper_of = {span.span_id: span for span, _ in wrappers}
        children: dict[str | None, list[str]] = {}
        anchors = [(p.span_id, p.anchor_id) for p in prints.values()] + [(s.span_id, a) for s, a in wrappers]
        for span_id, anchor in anchors:
            children.setdefault(anchor if anchor in prints or anchor in wrapper_of else None, []).append(
                span_id
            )
        if len(children) < 2:
            return
        top_down = list(children.get(None, ()))
        for span_id in top_down:
            top_down += children.get(span_id, ())
        calls_at: dict[str, list[CallPrint]] = {}  # one print of each call at or below a span
        for span_id in reversed(top_down):
            below = [call for child in children.get(span_id, ()) for call in calls_at.pop(child)]
            if span_id in prints:
                calls_at[span_id] = self._enclose(prints[span_id], below)
            else:
                calls_at[span_id] = below
                for call in below:
                    cluster = self.of(call)
                    (cluster.sole_wrappers if len(below) == 1 else cluster.wrappers).append(
                        wrapper_of[span_id]
                    )
        for span, anchor in wrappers:
            if anchor and anchor in prints and span.span_id not in children:
                self.of(prints[anchor]).sole_wrappers.append(span)

    def pair(self, candidates: Iterable[tuple[CallPrint, CallPrint]]) -> None:
        """Join twins, the nearest first, so that concurrent calls with one prompt each keep their own."""
        for a, b in sorted(candidates, key=lambda pair: (distance(*pair), pair[0].span_id, pair[1].span_id)):
            if a in self.umbrellas or b in self.umbrellas:
                continue
            if self.of(a).witnesses().isdisjoint(self.of(b).witnesses()):
                self._join(a, b)

    def _enclose(self, outer: CallPrint, below: list[CallPrint]) -> list[CallPrint]:
        same_kind = sorted(
            (call for call in below if call.embedding == outer.embedding), key=attrgetter("end_ns", "span_id")
        )
        fitting = [call for call in same_kind if can_enclose(outer, call)]
        agreeing = [call for call in fitting if any(agree(outer, m) for m in self.of(call).members)]
        answered = [call for call in same_kind if not call.failed and call.start_ns < outer.end_ns]
        if len(answered) > 1 and not (agreeing and agreeing[-1].output_tokens):
            self.umbrellas.add(outer)  # its tokens may be a sum, so they go to none of them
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

    def _join(self, a: CallPrint, b: CallPrint) -> None:
        kept, gone = self.of(a), self.of(b)
        for part in Cluster.__slots__:
            getattr(kept, part).extend(getattr(gone, part))
        for member in gone.members:
            self._of[member] = kept
