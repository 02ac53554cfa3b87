"""The receiving side of a fault run: mock servers that fail on demand, and keep only what the audit needs."""

import re
from collections import Counter, deque
from zlib import crc32

from tests.support.stand_ins import BoltFoundry, CylestioCloud, CylestioLocal, Fault

_REFUSALS = (400, 413, 422, 500)
_ONE_CALL_IN = 150
_REPLY_ID = re.compile(rb'"(reply-\d+-\d+)"')  # only in a call's last event


def refusal_of(reply_id):
    """Return the status with which every destination refuses this call's last event, until `accepts_all`."""
    number = crc32(reply_id) % (_ONE_CALL_IN * len(_REFUSALS))
    return _REFUSALS[number] if number < len(_REFUSALS) else None


class UnreliableDestination:
    """A mixin that answers a request with the first of `next_faults`, each a name and a Fault."""

    def __init__(self):
        super().__init__()
        self.next_faults = deque()
        self.faults_met = Counter()
        self.accepts_all = False
        self.refused = set()
        self.requests = deque(maxlen=1)
        self.fault = self._fault

    def _fault(self, request):
        if self.next_faults:
            name, fault = self.next_faults.popleft()
            self.faults_met[name] += 1
            return fault
        return self._content_fault(request.body)

    def _content_fault(self, body):
        reply = _REPLY_ID.search(body)
        return Fault(status) if reply and (status := self._refusal(reply[1])) else None

    def _refusal(self, reply_id):
        if status := not self.accepts_all and refusal_of(reply_id):
            self.refused.add(reply_id)
            self.faults_met[str(status)] += 1
        return status


class UnreliableCylestio(UnreliableDestination):
    """A mixin that keeps events without their attributes."""

    def store(self, event):
        event["events_count"] = event.pop("attributes").get("session.events_count")
        super().store(event)


class UnreliableCloud(UnreliableCylestio, CylestioCloud):
    """Cylestio's cloud, failing on demand."""


class UnreliableLocal(UnreliableCylestio, CylestioLocal):
    """The Local Server, failing on demand."""

    def __init__(self):
        super().__init__()
        self.refuse = self._error_in_response

    def _content_fault(self, body):
        return Fault(413) if len(body) > 200_000 else None

    def _error_in_response(self, event):
        reply_id = event["attributes"].get("llm.response.id")
        return "Failed to process event" if reply_id and self._refusal(reply_id.encode()) else None


class UnreliableBolt(UnreliableDestination, BoltFoundry):
    """Bolt Foundry, failing on demand. It keeps only each sample's response id."""

    def store(self, sample):
        super().store(sample["response"]["body"]["id"])
