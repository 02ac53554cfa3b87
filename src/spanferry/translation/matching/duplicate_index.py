"""Joins each model span with its duplicates, without comparing it to every other span.

- The spans that are joined report one call, so no two of them have the same reporter.
- Two spans are joined only if neither has a better candidate, so it does not matter which is looked up first.
- A span is filed under all the reporters of its call. A search then never meets a call that it cannot join.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

from spanferry.translation.matching.duplicate_rules import (
    BY_RESPONSE_ID,
    LEFT_OVER,
    RULES,
    Fit,
    are_interchangeable,
    fit_equally,
    fit_of,
    may_be_one_call,
)
from spanferry.translation.matching.fingerprints import CallFingerprint, SpanCoverage, overlap
from spanferry.translation.matching.timelines import Timelines, periods_of

Reporters = frozenset[str]
_Source = tuple[Reporters, bool]  # and whether the spans have response ids

_MAX_SAME_ID = 8  # more spans than this have one response id only if the server reuses it
_MAX_SOURCES = 256  # of a service. Without a scope, every name of a span is a reporter


@lru_cache(256)
def _shared(reporters: Reporters) -> Reporters:
    """Return one object for all equal sets, since a set takes more memory than the rest of an entry."""
    return reporters


class _Match(NamedTuple):
    fit: Fit
    other: CallFingerprint
    rivals: list[CallFingerprint]  # other calls that fit as well as `other` does

    @property
    def has_unlike_rival(self) -> bool:
        return not all(are_interchangeable(self.other, rival) for rival in self.rivals)


class DuplicateIndex:
    """The fingerprints of buffered, held and recently released spans, and the calls that they form."""

    def __init__(self, calls: Iterable[CallFingerprint] = ()) -> None:
        self._reporters: dict[CallFingerprint, Reporters] = {}
        self._joined: dict[CallFingerprint, list[CallFingerprint]] = {}  # until the call is released
        self._by_service: dict[str | None, dict[_Source, Timelines]] = {}
        self._by_response_id: dict[str, tuple[CallFingerprint, ...]] = {}  # the latest few of each
        self._ambiguous: set[CallFingerprint] = set()
        for call in calls:
            self.add(call)

    def add(self, call: CallFingerprint) -> None:
        """Add the fingerprint, or note that its owner has changed."""
        if reporters := self._reporters.get(call):
            self._by_service[call.service][_source(call, reporters)].add(call)
            return
        self._file(call, _own_reporters(call))
        if call.response_id:
            same_id = self._by_response_id.get(call.response_id, ())
            self._by_response_id[call.response_id] = (*same_id, call)[-_MAX_SAME_ID:]

    def discard(self, call: CallFingerprint) -> None:
        self._ambiguous.discard(call)
        if call in self._reporters:
            self._unfile(call)
        if call.response_id:
            same_id = self._by_response_id.pop(call.response_id, ())
            if others := tuple(each for each in same_id if each is not call):
                self._by_response_id[call.response_id] = others

    def spans_of(self, call: CallFingerprint) -> Sequence[CallFingerprint]:
        """Return the spans that this one has been joined with, and itself."""
        return self._joined.get(call) or (call,)

    def join(self, a: CallFingerprint, b: CallFingerprint) -> None:
        spans = list(dict.fromkeys([*self.spans_of(a), *self.spans_of(b)]))
        reporters = _all_reporters(spans)
        for each in spans:
            self._joined[each] = spans
            if each in self._reporters:
                self._file(each, reporters)

    def separate(self, call: CallFingerprint) -> Sequence[CallFingerprint]:
        """Undo the joins of the span's call, and return its spans."""
        spans = self.spans_of(call)
        for each in spans:
            if self._joined.pop(each, None) and each in self._reporters:
                self._file(each, _own_reporters(each))
        return spans

    def join_duplicates(self, call: CallFingerprint) -> None:
        """Join the span with its best candidate of each other reporter.

        If a candidate fits a third span better, those two are joined first. This is the nearest-neighbour
        chain algorithm, whose searches are linear in the number of joins.
        """
        chain: list[tuple[CallFingerprint, _Match]] = []  # each span's best is the next, and fits better
        while True:
            seeker = chain[-1][1].other if chain else call
            match = self._best(seeker)
            if match and (not chain or match.fit < chain[-1][1].fit):
                chain.append((seeker, match))
            elif chain:
                self._settle(*chain.pop(), back=match)
                del chain[-1:]  # its best may have been taken, so it searches again
            else:
                return

    def release(self, call: CallFingerprint) -> bool:
        """Note that the span's call is released. Return whether its duplicate was left out as ambiguous."""
        if (spans := self._joined.get(call)) is None:
            call.reported_by = (call.reporter,)
            return call in self._ambiguous
        reporters = tuple(sorted(_all_reporters(spans)))
        for each in spans:
            each.reported_by = reporters
            self._joined.pop(each, None)
        return not self._ambiguous.isdisjoint(spans)

    def _settle(self, call: CallFingerprint, match: _Match, back: _Match | None) -> None:
        """Join two spans that are each other's best, unless a choice between equals would be a guess."""
        if not self._reporters[call].isdisjoint(self._reporters[match.other]):
            return  # a join further down the chain gave one of them this reporter
        sides = [(call, match)]
        if back and fit_equally(back.fit, match.fit):
            sides.append((match.other, back))
        undecided = [span for span, its in sides if its.has_unlike_rival]
        # If one side has a span just like it for each rival, any choice gives the same calls.
        if undecided and not any(its.rivals and not its.has_unlike_rival for _, its in sides):
            self._ambiguous.update(undecided)
        else:
            self.join(call, match.other)

    def _best(self, call: CallFingerprint) -> _Match | None:
        if call not in self._reporters or call in self._ambiguous:
            return None
        for number, candidates in self._candidates(call):
            holds = RULES[number].holds
            fits = {
                other: fit_of(number, call, other)
                for other in candidates
                if not (other in self._ambiguous or (call.reported_by and other.reported_by))
                and holds(call, other)
                and may_be_one_call(self.spans_of(call), self.spans_of(other))
            }
            if fits:
                best = min(fits, key=fits.__getitem__)
                equals = [other for other, fit in fits.items() if fit_equally(fits[best], fit)]
                rivals = [other for other in equals if self._reporters[other] == self._reporters[best]]
                return _Match(fits[best], best, [each for each in rivals if each not in self.spans_of(best)])
        return None

    def _candidates(self, call: CallFingerprint) -> Iterator[tuple[int, list[CallFingerprint]]]:
        """Yield each rule's number, with the nearest spans of other reporters that share its key."""
        own, same_id = self._reporters[call], self._by_response_id.get(call.response_id or "", ())
        if len(same_id) > 1:
            yield BY_RESPONSE_ID, [each for each in same_id if own.isdisjoint(self._reporters[each])]
        if len(self._by_service[call.service]) == 1:  # as in most services
            return
        # If these are all the spans with its id, any other span that has an id is another call.
        of_others = partial(_of_other_reporters, own, without_id=0 < len(same_id) < _MAX_SAME_ID)
        periods = periods_of(call)
        at_its_time = [each for each in self._filed(call) if not each[1].periods.isdisjoint(periods)]
        is_beside_joined = any(reporters > own for (reporters, _), _ in at_its_time)
        may_be_far = is_beside_joined or call.coverage is not SpanCoverage.WHOLE
        overlapping, others = of_others(at_its_time), of_others(self._filed(call)) if may_be_far else []
        if not (overlapping or others):
            return
        for number, rule in enumerate(RULES):
            searched = overlapping if rule.needs_overlap else others
            if number == LEFT_OVER and not (is_beside_joined and self._is_left_over(call)):
                return
            if searched and (value := rule.key(call)) is not None:
                near = [each for timelines in searched for each in timelines.near(call, rule.key, value)]
                yield number, list(filter(self._is_left_over, near)) if number == LEFT_OVER else near

    def _is_left_over(self, call: CallFingerprint) -> bool:
        """Whether calls just like the span's, at its time, have been joined without it.

        Among identical calls the nearest is not always the right one, which leaves a span of each reporter.
        """
        own, key = self._reporters[call], RULES[LEFT_OVER].key
        joined = (timelines for (reporters, _), timelines in self._filed(call) if reporters > own)
        return any(
            overlap(call, each) > 0 for timelines in joined for each in timelines.near(call, key, key(call))
        )

    def _filed(self, call: CallFingerprint) -> Iterator[tuple[_Source, Timelines]]:
        return islice(reversed(self._by_service[call.service].items()), _MAX_SOURCES)

    def _file(self, call: CallFingerprint, reporters: Reporters) -> None:
        if self._reporters.get(call, reporters) != reporters:
            self._unfile(call)
        self._reporters[call] = reporters = _shared(reporters)
        filed, source = self._by_service.setdefault(call.service, {}), _source(call, reporters)
        (filed.get(source) or filed.setdefault(source, Timelines())).add(call)

    def _unfile(self, call: CallFingerprint) -> None:
        filed, source = self._by_service[call.service], _source(call, self._reporters.pop(call))
        filed[source].discard(call)
        if not filed[source]:
            del filed[source]
            if not filed:
                del self._by_service[call.service]


def _own_reporters(call: CallFingerprint) -> Reporters:
    return frozenset(call.reported_by or (call.reporter,))


def _all_reporters(spans: Iterable[CallFingerprint]) -> Reporters:
    return frozenset(name for each in spans for name in (each.reporter, *each.reported_by))


def _source(call: CallFingerprint, reporters: Reporters) -> _Source:
    return reporters, call.response_id is not None


def _of_other_reporters(
    own: Reporters, filed: Iterable[tuple[_Source, Timelines]], *, without_id: bool
) -> list[Timelines]:
    return [
        timelines
        for (reporters, has_id), timelines in filed
        if own.isdisjoint(reporters) and not (has_id and without_id)
    ]
