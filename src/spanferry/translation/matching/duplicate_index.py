"""Finds a model span's duplicates without comparing it to every other span."""

from collections.abc import Hashable, Iterable, Iterator

from spanferry.translation.matching.fingerprints import (
    CallFingerprint,
    SpanCoverage,
    are_duplicates,
    are_stream_parts,
)

_PERIOD_BITS = 31  # about two seconds, which is more than duplicates end apart
_STREAM_PARTS = (SpanCoverage.REQUEST, SpanCoverage.RESPONSE)


class _TimeBucket:
    """One reporter's fingerprints from one period. Most are never searched, so they are indexed late."""

    __slots__ = ("by_key", "fingerprints", "unindexed")

    def __init__(self) -> None:
        self.fingerprints: set[CallFingerprint] = set()
        self.unindexed: list[CallFingerprint] = []
        self.by_key: dict[Hashable, list[CallFingerprint]] = {}

    def duplicates_of(self, wanted: CallFingerprint) -> list[CallFingerprint]:
        for added in self.unindexed:
            for key in _keys(added, with_input=added.input_tokens is not None):
                self.by_key.setdefault(key, []).append(added)
        self.unindexed.clear()
        for key in _keys(wanted, with_input=wanted.input_tokens is None):
            found = [
                p for p in self.by_key.get(key, ()) if p in self.fingerprints and are_duplicates(wanted, p)
            ]
            if found:
                return found
        return []


def _keys(call: CallFingerprint, with_input: bool) -> Iterator[Hashable]:
    """Yield what duplicates may have in common, the strongest evidence first.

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


def _stream_key(call: CallFingerprint, coverage: SpanCoverage) -> Hashable:
    return (coverage, call.instrumentation, call.trace_id if call.prompt_hash is None else call.prompt_hash)


class DuplicateIndex:
    """An index of fingerprints by their end time and their reporter."""

    def __init__(self, calls: Iterable[CallFingerprint] = ()) -> None:
        self._periods: dict[int, dict[str, _TimeBucket]] = {}
        self._stream_parts: dict[Hashable, set[CallFingerprint]] = {}
        for call in calls:
            self.add(call)

    def add(self, call: CallFingerprint) -> None:
        buckets = self._periods.setdefault(call.end_ns >> _PERIOD_BITS, {})
        reporter = call.reporter
        bucket = buckets.get(reporter) or buckets.setdefault(reporter, _TimeBucket())
        bucket.fingerprints.add(call)
        bucket.unindexed.append(call)
        if call.coverage in _STREAM_PARTS:
            self._stream_parts.setdefault(_stream_key(call, call.coverage), set()).add(call)

    def discard(self, call: CallFingerprint) -> None:
        period, reporter = call.end_ns >> _PERIOD_BITS, call.reporter
        buckets = self._periods.get(period, {})
        if (bucket := buckets.get(reporter)) is None or call not in bucket.fingerprints:
            return
        bucket.fingerprints.remove(call)
        if not bucket.fingerprints:
            del buckets[reporter]
            if not buckets:
                del self._periods[period]
        if call.coverage in _STREAM_PARTS:
            key = _stream_key(call, call.coverage)
            self._stream_parts[key].remove(call)
            if not self._stream_parts[key]:
                del self._stream_parts[key]

    def candidates(self, call: CallFingerprint) -> list[CallFingerprint]:
        """Return the spans that may show the same call, unless this reporter has reported theirs already."""
        reporter, period = call.reporter, call.end_ns >> _PERIOD_BITS
        found = self._other_stream_parts(call) if call.coverage else []
        for near in (period - 1, period, period + 1):
            if buckets := self._periods.get(near):
                for other, bucket in buckets.items():
                    if other != reporter:
                        found += bucket.duplicates_of(call)
        return found and [duplicate for duplicate in found if reporter not in duplicate.reported_by]

    def _other_stream_parts(self, call: CallFingerprint) -> list[CallFingerprint]:
        if call.coverage is SpanCoverage.REQUEST:
            responses = self._stream_parts.get(_stream_key(call, SpanCoverage.RESPONSE), ())
            return [response for response in responses if are_stream_parts(call, response)]
        if call.coverage is SpanCoverage.RESPONSE:
            requests = self._stream_parts.get(_stream_key(call, SpanCoverage.REQUEST), ())
            return [request for request in requests if are_stream_parts(request, call)]
        return []
