"""Recognises a reply that a framework took from its cache, where the span does not say so.

| No call, if a call that ended before it began had           | Recording                   |
|-------------------------------------------------------------|-----------------------------|
| its response id, and the same history and reply             | cache-hit-billed-as-call    |
| its history, reply and tokens, which no model is so fast at | openllmetry-langgraph-cache |
"""

import re

from spanferry.translation.matching.fingerprints import CallFingerprint

_FASTEST_TOKEN_NS = 100_000  # 10,000 tokens a second
_REUSED_ID = re.compile(r"chatcmpl-\d{1,3}")  # Ollama draws each from a thousand
_FEWEST_TOKENS = 10  # at that speed, fewer take less time than even a cache does
_MAX_NS = 2**48  # of a duration
_SPEED_UP = 10  # a reply from a cache is at least this many times faster than the first


class SeenResponses:
    """The latest responses, each with the end and the duration of the first span that had it."""

    def __init__(self, max_responses: int) -> None:
        self._max_responses = max_responses
        # Two plain dicts of integers take half the memory of an ordered dict of tuples.
        self._newer: dict[int, int] = {}
        self._older: dict[int, int] = {}

    def add(self, call: CallFingerprint) -> None:
        times = call.end_ns * _MAX_NS + min(call.duration, _MAX_NS - 1)
        for key in (_id_key(call), _content_key(call)):
            if key:
                first = self._first(key)
                self._newer[key] = first if first and first < times else times
        if 2 * len(self._newer) >= self._max_responses:
            self._newer, self._older = {}, self._newer

    def is_replayed(self, call: CallFingerprint, start_ns: int) -> bool:
        """Whether the span repeats a response that was whole before its call began, at `start_ns`."""
        id_key = _id_key(call)
        if (first := self._first(id_key or _content_key(call) or 0)) is None:
            return False
        end_ns, duration = divmod(first, _MAX_NS)
        too_fast = min(duration // _SPEED_UP, (call.output_tokens or 0) * _FASTEST_TOKEN_NS)
        is_proved = id_key is not None or (call.response_id is None and 0 < call.duration < too_fast)
        return end_ns < start_ns and is_proved

    def _first(self, key: int) -> int | None:
        return self._newer.get(key) or self._older.get(key)


def _id_key(call: CallFingerprint) -> int | None:
    """An id alone is too little, since some servers give every reply the same."""
    if call.response_id is None or call.failed or _REUSED_ID.fullmatch(call.response_id):
        return None
    answer = call.answer_hash or (call.output_tokens and (call.input_tokens, call.output_tokens))
    return hash((call.response_id, call.history_hash, answer)) if answer else None


def _content_key(call: CallFingerprint) -> int | None:
    if call.answer_hash is None or call.failed or (call.output_tokens or 0) < _FEWEST_TOKENS:
        return None
    return hash((call.history_hash, call.answer_hash, call.input_tokens, call.output_tokens))
