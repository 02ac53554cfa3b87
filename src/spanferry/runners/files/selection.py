"""The calls and tool runs of a file that the user asked for."""

from msgspec import Struct

from spanferry.model.calls import UNKNOWN, ModelCall, Origin, ToolRun


class Selection(Struct, frozen=True):
    """A filter on calls and tool runs, by their start and their service.

    It applies after assembly, so a span that is left out still lends its context to those that stay.
    """

    since_ns: int | None = None
    until_ns: int | None = None  # exclusive, so that periods which meet share nothing
    services: frozenset[str] = frozenset()  # empty takes all

    def selects(self, step: ModelCall | ToolRun) -> bool:
        return self.covers(step.start_ns, step.origin)

    def covers(self, start_ns: int, origin: Origin) -> bool:
        return (
            (self.since_ns is None or start_ns >= self.since_ns)
            and (self.until_ns is None or start_ns < self.until_ns)
            and (not self.services or (origin.service or UNKNOWN) in self.services)
        )
