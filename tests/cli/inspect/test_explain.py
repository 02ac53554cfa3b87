"""`spanferry inspect` explains what each span became."""

import json

import pytest

from spanferry.cli.inspect.explain import explain_traces
from spanferry.cli.inspect.report import TotalsBuilder
from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.runners.files.convert import convert
from spanferry.runners.files.selection import Selection
from spanferry.settings.load import load_settings
from spanferry.sources.files.reader import read_files
from tests.sources.files import traces
from tests.support.processes import DATA

EVERYTHING = Selection()
CASES = sorted(path.parent for path in DATA.glob("*/*/expected.json"))


def explain(files, selection=EVERYTHING):
    batches = read_files(list(map(str, files)), on_problem=pytest.fail)
    return list(
        explain_traces(batches, load_settings(DESTINATIONS), Diagnostics(), selection, selection.selects)
    )


@pytest.fixture
def explained(tmp_path):
    def explain_requests(*requests, selection=EVERYTHING):
        return explain([traces.write(tmp_path / "traces.jsonl", *requests)], selection)

    return explain_requests


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_it_shows_every_span_and_just_the_steps_that_are_sent(case):
    files = [str(case / name) for name in json.loads((case / "expected.json").read_bytes())["inputs"]]
    batches = list(read_files(files, on_problem=pytest.fail))
    made = convert(batches, load_settings(DESTINATIONS, to="cylestio"), Diagnostics())
    events = [json.loads(payload.body) for each in made for payload in each.get("cylestio", ())]

    found = explain(files)

    shown = {(trace.trace_id, span.span_id): span for trace in found for span in trace.spans}
    assert shown.keys() >= {(span.trace_id, span.span_id) for batch in batches for span in batch.spans}
    for outcome, name in (("call", "llm.call.start"), ("tool_run", "tool.execution")):
        sent = {(event["trace_id"], event["span_id"]) for event in events if event["name"] == name}
        assert {key for key, span in shown.items() if span.outcome == outcome} == sent
    for span in shown.values():
        assert span.reason != "fault"
        assert span.outcome != "merged" or shown[tuple(span.merged_into.split(":"))].reason is None
    builder = TotalsBuilder()
    for trace in found:
        builder.add(trace)
    tokens = sum(event["attributes"].get("llm.usage.input_tokens", 0) for event in events)
    assert sum(model.input_tokens or 0 for model in builder.totals(0).models) == tokens


def test_a_duplicate_names_the_call_that_it_was_merged_into(explained):
    outer = traces.span(1, 1, "framework", lasts=3, attributes=traces.chat(1))
    inner = traces.span(1, 2, "client", at=1, parent=1, attributes=traces.chat(1))

    [trace] = explained(traces.request([outer], scope="one"), traces.request([inner], scope="another"))

    merged, call = trace.spans
    assert (merged.outcome, merged.merged_into) == ("merged", f"{trace.trace_id}:{call.span_id}")
    assert (call.name, call.dialect, call.call.input_tokens) == ("client", "genai", 101)


@pytest.mark.parametrize(
    ("attributes", "why"),
    [
        ({"db.system": "sqlite"}, "no call or tool run"),
        ({"url.full": "https://api.openai.com/v1/chat/completions"}, "only an HTTP request to a model"),
        ({"acme.llm.name": "x", "acme.tokens": 3}, "it has acme.llm.name, acme.tokens, of which no dialect"),
        (traces.chat(1) | {"gen_ai.operation.name": "invoke_agent"}, "an agent's span"),
    ],
)
def test_a_span_that_is_not_a_call_says_why(explained, attributes, why):
    [trace] = explained(traces.request([traces.span(1, 1, attributes=attributes)]))

    assert trace.spans[0].outcome == "skipped"
    assert trace.spans[0].why.startswith(why)


def test_what_is_missing_is_named(explained):
    bare = traces.span(
        1, 2, parent=1, attributes={"gen_ai.operation.name": "chat", "gen_ai.system": "openai"}
    )

    incomplete, complete = explained(traces.request([bare, traces.call(2, session="s")]))

    assert [entry.field for entry in incomplete.missing] == ["root", "session"]
    fields = [entry.field for entry in incomplete.spans[0].missing]
    assert fields == ["model", "input_tokens", "output_tokens", "messages", "reply"]
    assert complete.missing == complete.spans[0].missing == []


def test_a_selection_hides_other_traces_and_marks_other_steps(explained):
    early = traces.span(2, 7, at=3, parent=2, attributes=traces.chat(7))
    late = traces.span(2, 8, at=9, parent=2, attributes=traces.chat(8))
    request = traces.request([traces.call(1), traces.span(2, 2, at=3, lasts=8), early, late])

    [trace] = explained(request, selection=Selection(since_ns=traces.START_NS + 9 * 10**9))

    assert [span.reason for span in trace.spans if span.parent_id] == ["not_selected", None]


@pytest.mark.parametrize(
    ("case", "reason", "why"),
    [
        ("cases/cache-hit-billed-as-call", "cache_hit", "cache"),
        ("cases/usage-span-counted-as-call", "bookkeeping", "repeats the usage"),
        ("cases/paused-tool-counts-twice", "paused", "approval"),
        ("cases/provider-run-tools-are-lost", None, "the provider ran it"),
        ("cases/hosted-agent-call-is-lost", None, "the provider hosts"),
        ("scenes/vercel7-denied", None, "refused"),
        ("scenes/pydantic-ai-abandoned", None, "left its stream"),
    ],
)
def test_it_says_why_a_span_is_not_what_it_looks_like(case, reason, why):
    spans = [span for trace in explain((DATA / case).glob("traces.*")) for span in trace.spans]
    assert {span.reason for span in spans if why in (span.why or "")} == {reason}


def test_it_shows_what_assembly_gave_up_on():
    (trace,) = explain([DATA / "scenes/openinference-agents-approval/traces.jsonl"])
    assert [span.tool for span in trace.spans if "resumed_run" in [each.field for each in span.missing]] == [
        "refund"
    ]
