"""Finds a model span's twins among all that wait or are remembered, in any trace."""

from collections.abc import Hashable, Iterator

from spanferry.translation.matching.fingerprints import CallPrint, Extent, are_halves, are_twins

_PERIOD_BITS = 31  # about two seconds, which is more than twins end apart
_HALVES = (Extent.REQUEST, Extent.RESPONSE)


class _Shelf:
    """One witness's prints from one period. Most are never searched, so their keys are indexed on demand."""

    __slots__ = ("by_key", "prints", "unindexed")

    def __init__(self) -> None:
        self.prints: set[CallPrint] = set()
        self.unindexed: list[CallPrint] = []
        self.by_key: dict[Hashable, list[CallPrint]] = {}

    def twins_of(self, wanted: CallPrint) -> list[CallPrint]:
        for filed in self.unindexed:
            for key in _keys(filed, with_input=filed.input_tokens is not None):
                self.by_key.setdefault(key, []).append(filed)
        self.unindexed.clear()
        for key in _keys(wanted, with_input=wanted.input_tokens is None):
            found = [p for p in self.by_key.get(key, ()) if p in self.prints and are_twins(wanted, p)]
            if found:
                return found
        return []


def _keys(call: CallPrint, with_input: bool) -> Iterator[Hashable]:
    """What twins may have in common, the most telling first.

    An output count alone only pairs a span that has an input count with one that lacks it.
    """
    if call.response_id:
        yield call.response_id
    if call.input_tokens and call.question is not None:
        yield (call.question, call.input_tokens, call.output_tokens)
    if call.question is not None:
        yield call.question
    if call.input_tokens:
        yield (call.input_tokens, call.output_tokens)
    if call.output_tokens:
        yield ("output", call.output_tokens, with_input)
    if call.failed:
        yield None


def _half_key(call: CallPrint, extent: Extent) -> Hashable:
    return (extent, call.instrument, call.trace_id if call.question is None else call.question)


class TwinIndex:
    def __init__(self) -> None:
        self._periods: dict[int, dict[str, _Shelf]] = {}
        self._halves: dict[Hashable, set[CallPrint]] = {}

    def add(self, call: CallPrint) -> None:
        shelves = self._periods.setdefault(call.end_ns >> _PERIOD_BITS, {})
        witness = call.witness
        shelf = shelves.get(witness) or shelves.setdefault(witness, _Shelf())
        shelf.prints.add(call)
        shelf.unindexed.append(call)
        if call.extent in _HALVES:
            self._halves.setdefault(_half_key(call, call.extent), set()).add(call)

    def remove(self, call: CallPrint) -> None:
        period, witness = call.end_ns >> _PERIOD_BITS, call.witness
        shelves = self._periods[period]
        prints = shelves[witness].prints
        prints.remove(call)
        if not prints:
            del shelves[witness]
            if not shelves:
                del self._periods[period]
        if call.extent in _HALVES:
            key = _half_key(call, call.extent)
            self._halves[key].remove(call)
            if not self._halves[key]:
                del self._halves[key]

    def candidates(self, call: CallPrint) -> list[CallPrint]:
        """Spans that may show the same call, but for those whose call this witness has reported already."""
        witness, period = call.witness, call.end_ns >> _PERIOD_BITS
        found = self._other_halves(call) if call.extent else []
        for near in (period - 1, period, period + 1):
            if shelves := self._periods.get(near):
                for other, shelf in shelves.items():
                    if other != witness:
                        found += shelf.twins_of(call)
        return found and [twin for twin in found if witness not in twin.witnessed_by]

    def _other_halves(self, call: CallPrint) -> list[CallPrint]:
        if call.extent is Extent.REQUEST:
            return [p for p in self._halves.get(_half_key(call, Extent.RESPONSE), ()) if are_halves(call, p)]
        if call.extent is Extent.RESPONSE:
            return [p for p in self._halves.get(_half_key(call, Extent.REQUEST), ()) if are_halves(p, call)]
        return []
