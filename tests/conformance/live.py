"""Plays telemetry through the live path on a test clock, as an application's SDK would send it."""

import json
from itertools import groupby
from operator import itemgetter

from spanferry.destinations.registry import DESTINATIONS, make_renderers
from spanferry.diagnostics.metrics import FAULTS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch
from spanferry.settings.load import load_settings
from spanferry.translation.stages import Translator
from tests.support.translating import SECOND, steps_of

EXPORT_INTERVAL = 5 * SECOND

# Ten steps of a minute each outlast the default.
_LONG_WAIT = {"processors": {"assembly": {"max_wait": "1h"}}}
_SETTINGS = load_settings(DESTINATIONS, to="cylestio", content="full", config=_LONG_WAIT, environ={})


def arrivals(batch, chance):
    """Return (time, signal, batch) for each span and record. Each leaves at its processor's next export."""
    timed = [(span.end_ns, "traces", Batch([span])) for span in batch.spans]
    timed += [(record.time_ns, "logs", Batch([], [record])) for record in batch.logs]
    first, last = min(time for time, *_ in timed), max(time for time, *_ in timed)
    beats = {signal: chance.randint(first, last) for signal in ("traces", "logs")}
    late = [(time + (beats[signal] - time) % EXPORT_INTERVAL, signal, one) for time, signal, one in timed]
    return sorted(late, key=itemgetter(0))


def play(timed_batches):
    """Add each batch at its time, wait until nothing more is due, and return the events of the steps."""
    diagnostics, events = Diagnostics(), []
    translator = Translator(_SETTINGS, make_renderers(_SETTINGS, diagnostics), diagnostics)

    def run_until(now, last):
        while (due := translator.next_due()) is not None and due <= last:
            now = max(now, due)
            for portion in translator.advance(now).payloads:
                events.extend(json.loads(payload.body) for payload in portion.get("cylestio", ()))

    now = 0
    for time, together in groupby(timed_batches, itemgetter(0)):
        run_until(now, time)
        now = time
        translator.add([batch for *_, batch in together], now)
    run_until(now, float("inf"))
    assert (translator.waiting_spans, diagnostics.total(FAULTS)) == (0, 0)
    return steps_of(events)
