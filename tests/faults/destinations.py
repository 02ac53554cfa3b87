"""The receiving side of a fault run: stand-ins that fail to order, and keep only what the verdict needs."""

import re
from collections import Counter, deque
from zlib import crc32

from tests.support.stand_ins import BoltFoundry, CylestioCloud, Fault, LocalBatches

_REFUSALS = (400, 413, 422, 500)
_ONE_CALL_IN = 150
_REPLY_ID = re.compile(rb'"(reply-\d+-\d+)"')  # only in a call's last event


def refusal_of(reply_id):
    """The status with which every destination meets this call's last event, until it is mended."""
    number = crc32(reply_id) % (_ONE_CALL_IN * len(_REFUSALS))
    return _REFUSALS[number] if number < len(_REFUSALS) else None


class Unreliable:
    """A request meets the next of `mishaps`, each a name and a Fault."""

    def __init__(self):
        super().__init__()
        self.mishaps = deque()
        self.met = Counter()
        self.is_mended = False
        self.refused = set()
        self.requests = deque(maxlen=1)
        self.fault = self._fault

    def _fault(self, request):
        if self.mishaps:
            name, fault = self.mishaps.popleft()
            self.met[name] += 1
            return fault
        return self._objection(request.body)

    def _objection(self, body):
        reply = _REPLY_ID.search(body)
        return Fault(status) if reply and (status := self._refusal(reply[1])) else None

    def _refusal(self, reply_id):
        if status := not self.is_mended and refusal_of(reply_id):
            self.refused.add(reply_id)
            self.met[str(status)] += 1
        return status


class Cylestio(Unreliable):
    def store(self, event):
        event["events_count"] = event.pop("attributes").get("session.events_count")
        super().store(event)


class Cloud(Cylestio, CylestioCloud):
    pass


class Local(Cylestio, LocalBatches):
    def __init__(self):
        super().__init__()
        self.refuse = self._error_in_receipt

    def _objection(self, body):
        return Fault(413) if len(body) > 200_000 else None

    def _error_in_receipt(self, event):
        reply_id = event["attributes"].get("llm.response.id")
        return "Failed to process event" if reply_id and self._refusal(reply_id.encode()) else None


class Bolt(Unreliable, BoltFoundry):
    def store(self, sample):
        super().store(sample["response"]["body"]["id"])
