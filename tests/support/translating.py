"""Spans made by hand, and the payloads that come of them."""

import json
from dataclasses import dataclass
from itertools import count

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch, Span
from spanferry.runners.files.convert import convert
from spanferry.settings.load import load_settings
from spanferry.sources.files.reader import read_files
from tests.support.processes import DATA

MS, SECOND = 10**6, 10**9
EPOCH = 1_790_000_000 * SECOND
RECORDINGS = sorted(path.parent for path in DATA.glob("recordings/*/expected.json"))
CASES = sorted(path.parent for path in DATA.glob("cases/*/expected.json"))
SCENES = sorted(path.parent for path in DATA.glob("scenes/*/expected.json"))

_RESOURCE = {"service.name": "shop"}
_span_ids = count(1)


def span(attributes=(), *, name="span", trace=1, parent=None, start=0, end=None, scope="one", **more):
    """Times are in milliseconds. `parent` is a span or an id. Lists and dicts become JSON text."""
    return Span(
        trace_id=parent.trace_id if isinstance(parent, Span) else f"{trace:032x}",
        span_id=f"{next(_span_ids):016x}",
        parent_id=parent.span_id if isinstance(parent, Span) else parent,
        name=name,
        start_ns=EPOCH + start * MS,
        end_ns=EPOCH + (start + 100 if end is None else end) * MS,
        attributes={
            k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in dict(attributes).items()
        },
        scope=scope,
        **{"resource": _RESOURCE} | more,
    )


def chat(attributes=(), *, question="Hello?", answer="Hi.", tokens=(11, 7), **more):
    """A model span in the GenAI conventions. A question or an answer is a text, or a list of messages."""
    facts = {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "openai",
        "gen_ai.request.model": "gpt-4o",
        "gen_ai.input.messages": _messages("user", question),
        "gen_ai.output.messages": _messages("assistant", answer),
        "gen_ai.usage.input_tokens": tokens and tokens[0],
        "gen_ai.usage.output_tokens": tokens and tokens[1],
    }
    return span({k: v for k, v in (facts | dict(attributes)).items() if v is not None}, **more)


def _messages(role, said):
    return [{"role": role, "parts": [{"type": "text", "content": said}]}] if isinstance(said, str) else said


def read_case(folder):
    """All of a recording's spans and log records, in one batch."""
    paths = [str(folder / name) for name in json.loads((folder / "expected.json").read_bytes())["inputs"]]
    batches = list(read_files(paths, format_name=None, on_problem=_fail, on_progress=None))
    return Batch([s for b in batches for s in b.spans], [record for b in batches for record in b.logs])


def _fail(problem):
    raise AssertionError(problem)


@dataclass
class Translation:
    payloads: list
    diagnostics: Diagnostics

    @property
    def calls(self):
        """For each of Cylestio's calls, its two events in one flat dict."""
        return self._steps("llm.call.start")

    @property
    def runs(self):
        return self._steps("tool.execution")

    @property
    def names(self):
        return [event["name"] for event in self.payloads]

    def _steps(self, first):
        steps = {}
        for event in self.payloads:
            key = event["trace_id"], event["span_id"]
            if event["name"] == first:
                steps[key] = {"start": event["timestamp"]}
            if key in steps:
                steps[key] |= event | event["attributes"]
        return list(steps.values())


def translate(*items, to="cylestio", content="full", **processors):
    """Convert spans, log records and batches as `spanferry convert` does."""
    batches = [
        item if isinstance(item, Batch) else Batch([item]) if isinstance(item, Span) else Batch([], [item])
        for item in items
    ]
    settings = load_settings(
        DESTINATIONS, to=to, content=content, config={"processors": processors}, environ={}
    )
    diagnostics = Diagnostics()
    made = [
        payload for lot in convert(batches, settings, diagnostics) for own in lot.values() for payload in own
    ]
    return Translation([json.loads(payload.body) for payload in made], diagnostics)


def only_call(*items, **options):
    (call,) = translate(*items, **options).calls
    return call


def in_any_order(events):
    """For comparing runs whose sessions may interleave differently."""
    return sorted(events, key=lambda event: (event["trace_id"], event["span_id"], event["name"]))


def steps_of(events):
    return in_any_order(event for event in events if not event["name"].startswith("session."))
