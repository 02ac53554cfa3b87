"""Asks the Local Server which events it has, since it never de-duplicates."""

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
_PAGE = 1000
_SETTLE = 0.25

_Identity = tuple[str | None, str, datetime]


class _Event(msgspec.Struct):
    name: str
    timestamp: datetime
    trace_id: str | None = None
    span_id: str | None = None

    @property
    def identity(self) -> _Identity:
        return self.span_id, self.name, self.timestamp.replace(tzinfo=None)  # the server drops the zone


class ReadBack:
    def __init__(self, endpoint: Endpoint, classifier: ResponseClassifier) -> None:
        self._endpoint = endpoint
        self._classifier = classifier

    def ping(self) -> SendResult | None:
        """What keeps it from answering, if anything. Its own health route says 503 on a server that works."""
        events = self._classifier.read(self._get(f"{_EVENTS}?limit=1"), list[_Event])
        return events if isinstance(events, SendResult) else None

    def stored(self, payloads: Sequence[Payload]) -> set[int] | SendResult:
        # The server finishes a batch whose client has gone, and answers nothing meanwhile. But a batch
        # that it has not yet begun can be overtaken by a short request. So wait until it is free, and
        # give it a moment to take up what is left in its sockets.
        if isinstance(outcome := self._get(f"{_TRACES}/{'0' * 32}"), SendResult):
            return outcome
        time.sleep(_SETTLE)
        found = set()
        for trace_id, events in _by_trace(payloads).items():
            present = self._present(trace_id, list(events.values()))
            if isinstance(present, SendResult):
                return present
            for index, event in events.items():
                if present[event.identity] > 0:
                    present[event.identity] -= 1
                    found.add(index)
        return found

    def _present(self, trace_id: str, wanted: list[_Event]) -> Counter[_Identity] | SendResult:
        outcome = self._get(f"{_TRACES}/{quote(trace_id, safe='')}")
        # That route has no pages, and one event that the server cannot encode fails all of it.
        if isinstance(outcome, HttpResponse) and (outcome.status == 500 or not outcome.complete):
            return self._present_by_moment(trace_id, wanted)
        events = self._classifier.read(outcome, list[_Event])
        return events if isinstance(events, SendResult) else Counter(event.identity for event in events)

    def _present_by_moment(self, trace_id: str, wanted: list[_Event]) -> Counter[_Identity] | SendResult:
        present: Counter[_Identity] = Counter()
        for name, moment in {event.identity[1:] for event in wanted}:
            at = moment.isoformat()
            query = {"trace_id": trace_id, "event_name": name, "from_time": at, "to_time": at, "limit": _PAGE}
            offset = 0
            while offset % _PAGE == 0:
                page = self._classifier.read(
                    self._get(f"{_EVENTS}?{urlencode(query)}&offset={offset}"), list[_Event]
                )
                if isinstance(page, SendResult):
                    return page
                if not page:
                    break
                present.update(event.identity for event in page)
                offset += len(page)
        return present

    def _get(self, path: str) -> HttpResponse | SendResult:
        return self._endpoint.request("GET", path, limit=_MAX_LISTING)


def _by_trace(payloads: Sequence[Payload]) -> dict[str, dict[int, _Event]]:
    traces: dict[str, dict[int, _Event]] = defaultdict(dict)
    for index, payload in enumerate(payloads):
        try:
            event = msgspec.json.decode(payload.body, type=_Event)
        except (msgspec.DecodeError, ValueError, RecursionError):
            continue  # nor could the server have stored it
        if event.trace_id:
            traces[event.trace_id][index] = event
    return traces
