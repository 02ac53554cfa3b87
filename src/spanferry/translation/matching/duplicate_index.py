"""Finds a model span's duplicates among all that wait or are remembered, in any trace."""

from collections.abc import Hashable, Iterator

from spanferry.translation.matching.fingerprints import (
    CallFingerprint,
    SpanCoverage,
    are_duplicates,
    are_stream_parts,
)

_PERIOD_BITS = 31  # about two seconds, which is more than duplicates end apart
_HALVES = (SpanCoverage.REQUEST, SpanCoverage.RESPONSE)


class _TimeBucket:
    """One reporter's fingerprints from one period. Most are never searched, so their keys are indexed on demand."""

    __slots__ = ("by_key", "fingerprints", "unindexed")

    def __init__(self) -> None:
        self.fingerprints: set[CallFingerprint] = set()
        self.unindexed: list[CallFingerprint] = []
        self.by_key: dict[Hashable, list[CallFingerprint]] = {}

    def duplicates_of(self, wanted: CallFingerprint) -> list[CallFingerprint]:
        for filed in self.unindexed:
            for key in _keys(filed, with_input=filed.input_tokens is not None):
                self.by_key.setdefault(key, []).append(filed)
        self.unindexed.clear()
        for key in _keys(wanted, with_input=wanted.input_tokens is None):
            found = [
                p for p in self.by_key.get(key, ()) if p in self.fingerprints and are_duplicates(wanted, p)
            ]
            if found:
                return found
        return []


def _keys(call: CallFingerprint, with_input: bool) -> Iterator[Hashable]:
    """What duplicates may have in common, the most telling first.

    An output count alone only pairs a span that has an input count with one that lacks it.
    """
    if call.response_id:
        yield call.response_id
    if call.input_tokens and call.prompt_hash is not None:
        yield (call.prompt_hash, call.input_tokens, call.output_tokens)
    if call.prompt_hash is not None:
        yield call.prompt_hash
    if call.input_tokens:
        yield (call.input_tokens, call.output_tokens)
    if call.output_tokens:
        yield ("output", call.output_tokens, with_input)
    if call.failed:
        yield None


def _half_key(call: CallFingerprint, coverage: SpanCoverage) -> Hashable:
    return (coverage, call.instrumentation, call.trace_id if call.prompt_hash is None else call.prompt_hash)


class DuplicateIndex:
    def __init__(self) -> None:
        self._periods: dict[int, dict[str, _TimeBucket]] = {}
        self._halves: dict[Hashable, set[CallFingerprint]] = {}

    def add(self, call: CallFingerprint) -> None:
        shelves = self._periods.setdefault(call.end_ns >> _PERIOD_BITS, {})
        reporter = call.reporter
        shelf = shelves.get(reporter) or shelves.setdefault(reporter, _TimeBucket())
        shelf.fingerprints.add(call)
        shelf.unindexed.append(call)
        if call.coverage in _HALVES:
            self._halves.setdefault(_half_key(call, call.coverage), set()).add(call)

    def remove(self, call: CallFingerprint) -> None:
        period, reporter = call.end_ns >> _PERIOD_BITS, call.reporter
        shelves = self._periods[period]
        fingerprints = shelves[reporter].fingerprints
        fingerprints.remove(call)
        if not fingerprints:
            del shelves[reporter]
            if not shelves:
                del self._periods[period]
        if call.coverage in _HALVES:
            key = _half_key(call, call.coverage)
            self._halves[key].remove(call)
            if not self._halves[key]:
                del self._halves[key]

    def candidates(self, call: CallFingerprint) -> list[CallFingerprint]:
        """Spans that may show the same call, but for those whose call this reporter has reported already."""
        reporter, period = call.reporter, call.end_ns >> _PERIOD_BITS
        found = self._other_halves(call) if call.coverage else []
        for near in (period - 1, period, period + 1):
            if shelves := self._periods.get(near):
                for other, shelf in shelves.items():
                    if other != reporter:
                        found += shelf.duplicates_of(call)
        return found and [duplicate for duplicate in found if reporter not in duplicate.reported_by]

    def _other_halves(self, call: CallFingerprint) -> list[CallFingerprint]:
        if call.coverage is SpanCoverage.REQUEST:
            return [
                p
                for p in self._halves.get(_half_key(call, SpanCoverage.RESPONSE), ())
                if are_stream_parts(call, p)
            ]
        if call.coverage is SpanCoverage.RESPONSE:
            return [
                p
                for p in self._halves.get(_half_key(call, SpanCoverage.REQUEST), ())
                if are_stream_parts(p, call)
            ]
        return []
