"""All that `serve` runs, inside the test's process and on a clock that the test moves."""

import time
from contextlib import contextmanager

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch
from spanferry.runners.local.pipeline import LocalPipeline
from spanferry.settings.load import load_settings
from spanferry.translation.interface import FlushMode
from tests.support.stand_ins import CylestioLocal

PATIENCE = 60


class Clocked:
    def __init__(self, destination, folder, one_process, content, processors):
        self.now = 0
        self.diagnostics = Diagnostics()
        self.stored = destination.stored
        settings = load_settings(
            DESTINATIONS, to=destination.to, content=content, config={"processors": processors}
        )
        self.pipeline = LocalPipeline(
            settings, self.diagnostics, folder, one_process=one_process, clock=lambda: self.now
        )

    @property
    def calls(self):
        return [event for event in self.stored if event["name"] in ("llm.call.finish", "llm.call.error")]

    @property
    def names(self):
        return [event["name"] for event in self.stored]

    def submit(self, *spans):
        self.pipeline.submit(Batch(list(spans))).result(PATIENCE)

    def wait(self, seconds):
        """Move the clock on, and return once the destination has all that fell due."""
        self._deliver()
        self.now += int(seconds * 10**9)
        self._deliver()

    def _deliver(self):
        assert self.pipeline.flush(time.monotonic() + PATIENCE, FlushMode.NONE)


@contextmanager
def clocked(folder=None, one_process=False, content="full", **processors):
    with CylestioLocal() as destination:
        rig = Clocked(destination, folder, one_process, content, processors)
        rig.pipeline.start()
        try:
            yield rig
        finally:
            rig.pipeline.stop(time.monotonic() + PATIENCE)
