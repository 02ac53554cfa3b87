"""Every recording and case against its expected.json, which says what the provider really served."""

import json
from contextlib import suppress

import pytest

from tests.conformance.reports import from_boltfoundry, from_cylestio
from tests.support.stand_ins import event_problem
from tests.support.translating import CASES, RECORDINGS, SCENES, read_case, translate

CLOCK_SLACK_MS = 3

# Values that the recorder finds in the telemetry, though no attribute states them.
NOT_STATED = {
    # `num_output` is the model class's own figure, which is a default where the request has no limit.
    # The agent's name is only somewhere in its workflow's state.
    "openinference-llama-index": {"max_tokens", "agent"},
    **{name: {"max_tokens"} for name in ("llama-index", "llama-index-unstreamed")},  # likewise
    "claude-code-detailed": {"messages"},  # later calls have only a preview of the system prompt
    "openinference-autogen": {"model"},  # it reports the snapshot that it guesses, not the one that answered
    "openlit-langchain": {"agent"},  # it reports each node of a graph as an agent
    "strands-agents-latest": {"tools"},  # only the span of the tool's run describes it
}

each_case = pytest.mark.parametrize("folder", RECORDINGS + SCENES + CASES, ids=lambda folder: folder.name)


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
    assert mismatches(expected, expected["calls"], list(from_cylestio(translation)), unknown) == []
    runs = [
        run | {"tool.session_id": run["session_id"], "tool.error": run.get("error.message")}
        for run in translation.runs
    ]
    real_runs = [real for real in expected["tool_runs"] if runs or not real.get("optional")]
    assert len(runs) == len(real_runs)
    assert best_matches(real_runs, runs, wrong_in_run) == []


@each_case
def test_boltfoundry_gets_each_chat_once(folder):
    expected, translation = expected_of(folder), translate(read_case(folder), to="boltfoundry")
    if "totals" in expected:
        assert len(translation.payloads) == expected["totals"]["calls"]
        return
    chats = [call for call in expected["calls"] if call["step"] != "embedding"]
    unknown = NOT_STATED.get(folder.name, set()) | {"agent"}
    assert mismatches(expected, chats, list(from_boltfoundry(translation)), unknown) == []
    for sample in translation.payloads:
        (choice, *_), abandoned = sample["response"]["body"].get("choices", [{}]), "abandoned" in folder.name
        has_reply = any(choice.get("message", {}).get(part) for part in ("content", "tool_calls"))
        is_sample = has_reply and not abandoned and "messages" in sample["request"]["body"]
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


def mismatches(expected, served, reported, unknown):
    def wrong_in_call(real, report):
        facts = {fact: want for fact, want in real.items() if fact not in {"step", "at_ms", *unknown}}
        return [
            (real["step"], fact, want, report[fact])
            for fact, want in facts.items()
            if not is_right(fact, want, report[fact])
        ]

    assert len(reported) == len(served)
    if expected.get("overlapping"):
        return best_matches(served, reported, wrong_in_call)
    # The calls were made one after another, so both lists are in the same order.
    served = sorted(served, key=lambda call: call["at_ms"])
    moments = [float("-inf"), *(call["at_ms"] for call in served), float("inf")]
    for number, report in enumerate(reported):
        (start, end), (before, at, after) = report["window"], moments[number : number + 3]
        assert before - CLOCK_SLACK_MS < start <= at + CLOCK_SLACK_MS
        assert end < after
    return [fact for pair in zip(served, reported, strict=True) for fact in wrong_in_call(*pair)]


def best_matches(real_steps, reported, wrong_in):
    """Give each real step the reported one that is most like it, and return the facts that are wrong."""
    left, wrong = list(reported), []
    for real in real_steps:
        left.remove(best := min(left, key=lambda report, real=real: len(wrong_in(real, report))))
        wrong += wrong_in(real, best)
    return wrong


def wrong_in_run(real, run):
    facts = {fact: (want, run.get(f"tool.{fact}")) for fact, want in real.items() if fact != "optional"}
    return [(fact, want, got) for fact, (want, got) in facts.items() if not is_right(fact, want, got)]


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
