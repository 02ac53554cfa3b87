"""Every recording and case against its expected.json, which says what the provider really served."""

import json
from contextlib import suppress

import pytest

from tests.conformance.reports import from_boltfoundry, from_cylestio
from tests.support.stand_ins import event_problem
from tests.support.translating import CASES, RECORDINGS, read_case, translate

CLOCK_SLACK_MS = 3

# Values that the recorder finds in the telemetry, though no attribute states them.
NOT_STATED = {
    # `num_output` is the model class's own figure, which is a default where the request has no limit.
    # The agent's name is only somewhere in its workflow's state.
    "openinference-llama-index": {"max_tokens", "agent"},
    "openinference-autogen": {"model"},  # it reports the snapshot that it guesses, not the one that answered
    "openlit-langchain": {"agent"},  # it reports each node of a graph as an agent
    "strands-agents-latest": {"tools"},  # only the span of the tool's run describes it
}

each_case = pytest.mark.parametrize("folder", RECORDINGS + CASES, ids=lambda folder: folder.name)


def expected_of(folder):
    return json.loads((folder / "expected.json").read_bytes())


@each_case
def test_cylestio_gets_each_call_and_run_once(folder):
    expected, translation = expected_of(folder), translate(read_case(folder))
    assert [flaw for flaw in map(event_problem, translation.payloads) if flaw] == []
    if totals := expected.get("totals"):
        assert totals.items() <= totals_of(translation).items()
        return
    unknown = NOT_STATED.get(folder.name, set()) | {"status"}
    assert mismatches(expected["calls"], list(from_cylestio(translation)), unknown) == []
    assert len(translation.runs) == len(expected["tool_runs"])
    for real in expected["tool_runs"]:
        (run,) = [
            run for run in translation.runs if run["tool.params"] == real.get("params", run["tool.params"])
        ]
        assert real.pop("error", "") in run.get("error.message", "")
        assert {fact: run.get(f"tool.{fact}") for fact in real} == real


@each_case
def test_boltfoundry_gets_each_chat_once(folder):
    expected, translation = expected_of(folder), translate(read_case(folder), to="boltfoundry")
    if "totals" in expected:
        assert len(translation.payloads) == expected["totals"]["calls"]
        return
    chats = [call for call in expected["calls"] if call["step"] != "embedding"]
    unknown = NOT_STATED.get(folder.name, set()) | {"agent"}
    assert mismatches(chats, list(from_boltfoundry(translation)), unknown) == []
    for sample in translation.payloads:
        is_sample = sample["response"]["status"] == 200 and "messages" in sample["request"]["body"]
        assert bool(sample.get("bfMetadata", {}).get("deckId")) == is_sample


@each_case
def test_sessions_enclose_their_events(folder):
    sessions = {}
    for event in translate(read_case(folder)).payloads:
        sessions.setdefault(event["session_id"], []).append(event)
    assert sessions
    for start, *within, end in sessions.values():
        assert (start["name"], end["name"]) == ("session.start", "session.end")
        assert not any(event["name"].startswith("session.") for event in within)
        assert end["attributes"]["session.events_count"] == len(within)
        times = [event["timestamp"] for event in within]
        assert (start["timestamp"], end["timestamp"]) == (min(times), max(times))


def totals_of(translation):
    calls = translation.calls
    return {
        "calls": len(calls),
        "calls_with_messages": sum("messages" in call["llm.request.data"] for call in calls),
        "input_tokens": sum(call.get("llm.usage.input_tokens", 0) for call in calls),
        "output_tokens": sum(call.get("llm.usage.output_tokens", 0) for call in calls),
        "tool_spans": sum("tool.inferred" not in run for run in translation.runs),
    }


def mismatches(served, reported, unknown):
    """The calls were made one after another, so both lists are in the same order."""
    assert len(reported) == len(served)
    served = sorted(served, key=lambda call: call["at_ms"])
    moments = [float("-inf"), *(call["at_ms"] for call in served), float("inf")]
    found = []
    for number, (real, report) in enumerate(zip(served, reported, strict=True)):
        (start, end), (before, at, after) = report["window"], moments[number : number + 3]
        assert before < start <= at + CLOCK_SLACK_MS
        assert end < after
        found += [
            (real["step"], fact, want, report[fact])
            for fact, want in real.items()
            if fact not in {"step", "at_ms", *unknown} and not is_right(fact, want, report[fact])
        ]
    return found


def is_right(fact, want, got):
    match fact:
        case "messages":  # the telemetry may also hold messages that the recorder could not trace
            rest = iter(got)
            return all(any(is_message(message, other) for other in rest) for message in want)
        case "messages_at_most":
            return got <= want
        case "tool_calls" | "history_tool_calls":
            return len(got) == len(want) and all(g | w == g for w, g in zip(want, got, strict=True))
        case "model" | "agent" | "session_id" if isinstance(want, list):
            return got in want
        case "error":
            return want in (got or "")
        case "temperature":
            return got == pytest.approx(want)
    return got == want


def is_message(want, got):
    (role, text), (their_role, theirs) = want, got
    if role == their_role == "system":  # frameworks add to it
        return theirs.count(text) == 1 and theirs[0] not in "[{"
    return role == their_role and (unwrapped(text) == unwrapped(theirs) if role == "tool" else text == theirs)


def unwrapped(result):
    """A framework may wrap or quote a tool's result between its own record and the request."""
    with suppress(ValueError):
        result = json.loads(result)
    return result["result"] if isinstance(result, dict) and result.keys() == {"result"} else result
