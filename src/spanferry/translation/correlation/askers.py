"""Keeps a conversation in order across traces, so that a tool's result is not released before its request."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import islice

from spanferry.translation.matching.duplicate_rules import have_other_owners
from spanferry.translation.matching.fingerprints import CallFingerprint
from spanferry.translation.matching.owners import same

_LOOK_BACK = 16


class Askers:
    """The model spans that ask for tools or carry their results, from their arrival until their release."""

    def __init__(self) -> None:
        self._by_tool_call: dict[Hashable, dict[CallFingerprint, None]] = {}

    def add(self, call: CallFingerprint) -> None:
        for key in call.asks_for + call.answers:
            self._by_tool_call.setdefault(key, {})[call] = None

    def discard(self, call: CallFingerprint) -> None:
        for key in call.asks_for + call.answers:
            if (spans := self._by_tool_call.get(key)) is not None:
                spans.pop(call, None)
                if not spans:
                    del self._by_tool_call[key]

    def before(self, call: CallFingerprint) -> list[CallFingerprint]:
        """Return the earlier spans of its conversation that have the last tool calls in its history."""
        return [each for each in self._alike(call, call.answers) if each.start_ns < call.start_ns]

    def after(self, call: CallFingerprint) -> list[CallFingerprint]:
        """Return the later spans of its conversation that have the tool calls which this one asks for."""
        return [each for each in self._alike(call, call.asks_for) if each.start_ns > call.start_ns]

    def _alike(self, call: CallFingerprint, keys: Iterable[Hashable]) -> Iterator[CallFingerprint]:
        for key in keys:
            for each in islice(reversed(self._by_tool_call.get(key, {})), _LOOK_BACK):
                if each.service == call.service and _are_one_conversation(each, call):
                    yield each


def _are_one_conversation(a: CallFingerprint, b: CallFingerprint) -> bool:
    return not have_other_owners(a, b) and (
        a.owner.is_same_session(b.owner) or same(a.opening_hash, b.opening_hash)
    )
