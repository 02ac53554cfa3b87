"""Which destination gets which sessions, and what a bug in one step or one renderer costs."""

import json

from spanferry.destinations.registry import DESTINATIONS, make_renderers
from spanferry.diagnostics.metrics import FAULTS, SESSIONS_OPENED
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch
from spanferry.settings.load import load_settings
from spanferry.translation.interface import FlushMode
from spanferry.translation.stages import Translator
from tests.support.translating import chat

CALL = ["llm.call.start", "llm.call.finish"]


class Run:
    """The stages from one start of spanferry to its stop."""

    def __init__(self, exporters, checkpoint=(), **options):
        settings = load_settings(DESTINATIONS, config={"exporters": exporters}, environ={})
        self.diagnostics = Diagnostics()
        self.renderers = make_renderers(settings, self.diagnostics)
        self.translator = Translator(settings, self.renderers, self.diagnostics, **options)
        self.translator.restore(checkpoint, 0)
        self.events = {name: [] for name in exporters}

    def send(self, *spans, flush=FlushMode.ALL):
        self.translator.add([Batch(list(spans))], 0)
        for portion in self.translator.advance(0, flush).payloads:
            for name, payloads in portion.items():
                self.events[name] += [json.loads(payload.body) for payload in payloads]
        return list(self.translator.checkpoint())

    def names(self, exporter):
        return [event["name"] for event in self.events[exporter]]


def call(number, service="shop"):
    return chat({"session.id": "s"}, trace=number, start=number * 1000, resource={"service.name": service})


def test_a_destination_that_takes_one_service_sees_only_its_part_of_a_session():
    run = Run({"cylestio": {}, "cylestio/shop": {"services": ["shop"]}})
    run.send(call(1, "billing"), call(2), flush=FlushMode.END_OF_INPUT)
    assert run.names("cylestio") == ["session.start", *CALL, *CALL, "session.end"]
    assert run.names("cylestio/shop") == ["session.start", *CALL, "session.end"]
    assert run.diagnostics.total(SESSIONS_OPENED) == 1


def test_a_call_that_no_destination_takes_is_mentioned():
    run = Run({"cylestio": {"services": ["shop"]}})
    run.send(call(1, "billing"))
    assert run.events == {"cylestio": []}
    assert "No destination takes the calls of billing" in run.diagnostics.hints()[0]


def test_each_destinations_end_counts_what_it_was_sent_when_destinations_change():
    checkpoint = Run({"cylestio/a": {}, "cylestio/gone": {}}).send(call(1))
    after = Run({"cylestio/a": {}, "cylestio/new": {}}, checkpoint)
    after.send(call(2), call(3), flush=FlushMode.END_OF_INPUT)
    assert after.names("cylestio/a") == [*CALL, *CALL, "session.end"]
    assert after.names("cylestio/new") == ["session.start", *CALL, *CALL, "session.end"]
    assert [events[-1]["attributes"]["session.events_count"] for events in after.events.values()] == [6, 4]


def test_a_stored_session_that_no_destination_sees_any_more_is_deleted():
    checkpoint = Run({"cylestio": {"services": ["shop"]}}).send(call(1))
    (deletion,) = Run({"cylestio": {}}, checkpoint).send()
    assert (deletion.services, deletion.session_id, deletion.session) == (("shop",), "s", None)


def test_a_watcher_is_told_each_call_with_its_payloads():
    watched = []
    Run({"cylestio": {}}, on_call=lambda *each: watched.append(each)).send(first := call(1))
    ((step, payloads),) = watched
    assert (step.span_id, [payload.kind for payload in payloads["cylestio"]]) == (first.span_id, CALL)


def test_a_bug_in_one_renderer_costs_the_other_destinations_nothing(monkeypatch):
    run = Run({"cylestio": {}, "boltfoundry": {}})
    monkeypatch.setattr(run.renderers["boltfoundry"], "render", lambda _: 1 / 0)
    run.send(call(1))
    assert run.names("cylestio") == ["session.start", *CALL]
    assert run.diagnostics.total(FAULTS) == 2


def test_a_step_that_cannot_be_masked_is_not_sent(monkeypatch):
    monkeypatch.setattr("spanferry.translation.privacy.policy.PrivacyPolicy.protect_step", lambda *_: 1 / 0)
    run = Run({"cylestio": {}})
    run.send(call(1))
    assert (run.events, run.diagnostics.total(FAULTS)) == ({"cylestio": []}, 1)
