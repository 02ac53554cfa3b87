"""Asks the Local Server which events it has, since it stores a repeated event again."""

import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from urllib.parse import quote, urlencode

import msgspec

from spanferry.destinations.http.endpoint import Endpoint
from spanferry.destinations.http.responses import HttpResponse
from spanferry.destinations.http.verdicts import ResponseClassifier
from spanferry.model.payloads import Payload, SendResult
from spanferry.settings.values import MIB

_EVENTS = "/v1/telemetry/events"
_TRACES = "/v1/telemetry/traces"
_MAX_LISTING = 32 * MIB
_PAGE_SIZE = 1000
_DRAIN_WAIT = 0.25

_Identity = tuple[str | None, str, datetime]


class _ListedEvent(msgspec.Struct):
    name: str
    timestamp: datetime
    trace_id: str | None = None
    span_id: str | None = None

    @property
    def identity(self) -> _Identity:
        return self.span_id, self.name, self.timestamp.replace(tzinfo=None)  # the server drops the zone


class ReadBack:
    """The part of the Local Server's client that reads its stored events."""

    def __init__(self, endpoint: Endpoint, classifier: ResponseClassifier) -> None:
        self._endpoint = endpoint
        self._classifier = classifier

    def ping(self) -> SendResult | None:
        """Return the problem with listing events, if any. The health route says 503 on a working server."""
        events = self._classifier.read(self._get(f"{_EVENTS}?limit=1"), list[_ListedEvent])
        return events if isinstance(events, SendResult) else None

    def stored(self, payloads: Sequence[Payload]) -> set[int] | SendResult:
        # The server finishes a batch whose client has gone, and answers nothing meanwhile. But a batch
        # that it has not yet begun can be overtaken by a short request. So wait until it is free, and
        # give it a moment to read what is left in its sockets.
        if isinstance(outcome := self._get(f"{_TRACES}/{'0' * 32}"), SendResult):
            return outcome
        time.sleep(_DRAIN_WAIT)
        found = set()
        for trace_id, events in _by_trace(payloads).items():
            counts = self._count_stored(trace_id, list(events.values()))
            if isinstance(counts, SendResult):
                return counts
            for index, event in events.items():
                if counts[event.identity] > 0:
                    counts[event.identity] -= 1
                    found.add(index)
        return found

    def _count_stored(self, trace_id: str, wanted: list[_ListedEvent]) -> Counter[_Identity] | SendResult:
        outcome = self._get(f"{_TRACES}/{quote(trace_id, safe='')}")
        # That route has no pages, and one event that the server cannot encode fails all of it.
        if isinstance(outcome, HttpResponse) and (outcome.status == 500 or not outcome.complete):
            return self._count_by_timestamp(trace_id, wanted)
        events = self._classifier.read(outcome, list[_ListedEvent])
        return events if isinstance(events, SendResult) else Counter(event.identity for event in events)

    def _count_by_timestamp(
        self, trace_id: str, wanted: list[_ListedEvent]
    ) -> Counter[_Identity] | SendResult:
        counts: Counter[_Identity] = Counter()
        for name, timestamp in {event.identity[1:] for event in wanted}:
            at = timestamp.isoformat()
            query = {
                "trace_id": trace_id,
                "event_name": name,
                "from_time": at,
                "to_time": at,
                "limit": _PAGE_SIZE,
            }
            offset = 0
            while offset % _PAGE_SIZE == 0:
                page = self._classifier.read(
                    self._get(f"{_EVENTS}?{urlencode(query)}&offset={offset}"), list[_ListedEvent]
                )
                if isinstance(page, SendResult):
                    return page
                if not page:
                    break
                counts.update(event.identity for event in page)
                offset += len(page)
        return counts

    def _get(self, path: str) -> HttpResponse | SendResult:
        return self._endpoint.request("GET", path, limit=_MAX_LISTING)


def _by_trace(payloads: Sequence[Payload]) -> dict[str, dict[int, _ListedEvent]]:
    traces: dict[str, dict[int, _ListedEvent]] = defaultdict(dict)
    for index, payload in enumerate(payloads):
        try:
            event = msgspec.json.decode(payload.body, type=_ListedEvent)
        except (msgspec.DecodeError, ValueError, RecursionError):
            continue  # nor could the server have stored it
        if event.trace_id:
            traces[event.trace_id][index] = event
    return traces
