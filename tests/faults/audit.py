"""The audit of a fault run: what the destinations hold, against what was sent."""

from collections import Counter
from dataclasses import dataclass

from tests.delivery.order import duplicates, identity, order_violations


@dataclass
class Audit:
    """The counts of what one destination holds, lacks, and has wrongly."""

    stored: int
    lost: int
    invented: int
    duplicates: int
    order_violations: list

    @property
    def is_clean(self):
        return not (self.lost or self.invented or self.order_violations)


def audit_events(events, calls, *, resent):
    """Audit a Cylestio destination. The last `resent` events were dead letters, so they are out of order."""
    distinct = {identity(event): event for event in events}.values()
    found = {(event["span_id"], event["name"]) for event in distinct if event["name"].startswith("llm.")}
    wanted = {(span, name) for span in calls for name in ("llm.call.start", "llm.call.finish")}
    names = Counter(event["name"] for event in distinct)
    violations = order_violations(events[: len(events) - resent])
    if names["session.start"] != names["session.end"]:
        violations.append(f"{names['session.start']} sessions started, and {names['session.end']} ended")
    if (counted := sum(event["events_count"] or 0 for event in distinct)) != len(wanted):
        violations.append(f"the sessions count {counted} events, not {len(wanted)}")
    return Audit(len(events), len(wanted - found), len(found - wanted), duplicates(events), violations)


def audit_samples(reply_ids, calls):
    found, wanted = set(reply_ids), {f"reply-{int(span[:12], 16) - 1}-{int(span[12:], 16)}" for span in calls}
    return Audit(len(reply_ids), len(wanted - found), len(found - wanted), len(reply_ids) - len(found), [])
