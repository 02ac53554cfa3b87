"""What a fault run came to, from what the destinations hold."""

from collections import Counter
from dataclasses import dataclass

from tests.delivery.order import breaches, duplicates, identity


@dataclass
class Verdict:
    stored: int
    lost: int
    invented: int
    duplicates: int
    breaches: list

    @property
    def is_sound(self):
        return not (self.lost or self.invented or self.breaches)


def judge_events(events, calls, *, resent):
    """The last `resent` events were dead letters, whose place in the order has gone."""
    distinct = {identity(event): event for event in events}.values()
    found = {(event["span_id"], event["name"]) for event in distinct if event["name"].startswith("llm.")}
    wanted = {(span, name) for span in calls for name in ("llm.call.start", "llm.call.finish")}
    names = Counter(event["name"] for event in distinct)
    flaws = breaches(events[: len(events) - resent])
    if names["session.start"] != names["session.end"]:
        flaws.append(f"{names['session.start']} sessions started, and {names['session.end']} ended")
    if (counted := sum(event["events_count"] or 0 for event in distinct)) != len(wanted):
        flaws.append(f"the sessions count {counted} events, not {len(wanted)}")
    return Verdict(len(events), len(wanted - found), len(found - wanted), duplicates(events), flaws)


def judge_samples(reply_ids, calls):
    found, wanted = set(reply_ids), {f"reply-{int(span[:12], 16) - 1}-{int(span[12:], 16)}" for span in calls}
    return Verdict(len(reply_ids), len(wanted - found), len(found - wanted), len(reply_ids) - len(found), [])
