"""Writes down what the model really served. A fact is expected only where the telemetry holds it too."""

from examples.scripted_model import ARGUMENTS, RATE_LIMIT, dated
from tests.recorder.app.conversation import AGENT, FORECAST, SESSION, USER
from tests.recorder.served_requests import read_request

_VENDORS = {"gpt": "openai", "text": "openai", "claude": "anthropic"}  # by the first word of a model's name


def expectations(served, telemetry):
    """Return the calls and tool runs of expected.json, and the facts of each step that were left out."""
    calls, gaps, steps = [], {}, {call.at_ms: call.reply.step for call in served}
    for call in served:
        asked, own, trace = telemetry.of_call(call.at_ms, steps)
        request, step = read_request(call), call.reply.step
        if not any(
            map(own.holds, [request.model.rpartition(".")[2], *(text for _, text in request.messages[-1:])])
        ):
            gaps[step] = ["a span of its own"]
            continue
        context = {"session_id": SESSION, "user_id": USER, "agent": AGENT}
        facts = [
            *((name, value, own.holds(request.model)) for name, value in _model_facts(request, step)),
            *((name, value, trace.holds(value)) for name, value in context.items()),
            *request_facts(request, asked, descriptions=["Forecast for a city"], results=[FORECAST]),
            *_reply_facts(call.reply, own),
        ]
        identity = {"step": step, "at_ms": call.at_ms, "failed": step == "fail"}
        calls.append(identity | {name: value for name, value, held in facts if held})
        gaps[step] = [name for name, _, held in facts if not held]
    expected = {"calls": calls, "tool_runs": list(_tool_runs(served, telemetry))}
    return expected, {step: facts for step, facts in gaps.items() if facts}


def _model_facts(request, step):
    snapshots = [] if step in ("fail", "embedding") else [dated(request.model)]
    yield "model", [request.model, *snapshots]
    if vendor := _VENDORS.get(request.model.partition("-")[0]):
        yield "vendor", vendor


def request_facts(request, evidence, descriptions, results):
    """Yield (name, value, whether the telemetry holds it). The texts are those of the request's tools."""
    written = [[role, text] for role, text in request.messages if text]
    held = [[role, text] for role, text in written if evidence.holds(text)]
    yield "messages", held, bool(held) or not written
    if request.messages:
        # A framework may join messages after it has reported them, and then their number proves nothing.
        yield "messages_at_most", len(request.messages), held == written
    for name, value in (("temperature", request.temperature), ("max_tokens", request.max_tokens)):
        if value is not None:
            yield name, value, evidence.holds(value)
    if request.tools:
        # A call of the tool names it too. Only its definition has the description.
        yield "tools", request.tools, all(map(evidence.holds, [*request.tools, *descriptions]))
    if request.tool_calls:
        calls, named = held_tool_calls(request.tool_calls, evidence)
        # A tool's definition holds its name and its result holds the id, even where the call is missing.
        shown = named and all("arguments" in call or evidence.count(call["id"]) > 1 for call in calls)
        yield "history_tool_calls", calls, shown
    if ids := request.tool_result_ids:
        yield "history_tool_call_ids", ids, all(map(evidence.holds, [*ids, *results]))


def _reply_facts(reply, evidence):
    if reply.step == "fail":
        error = RATE_LIMIT.partition(" for ")[0]
        yield "error", error, evidence.holds(error)
        yield "status", 429, any(map(evidence.holds, [429, "RateLimit", "Throttling", error]))
        return
    in_parts = evidence.holds(reply.input_tokens - reply.cached_tokens) and evidence.holds(
        reply.cached_tokens
    )
    yield "input_tokens", reply.input_tokens, evidence.holds(reply.input_tokens) or in_parts
    for name, count in (("output_tokens", reply.output_tokens), ("cached_tokens", reply.cached_tokens)):
        if count:
            yield name, count, evidence.holds(count)
    if reply.step != "embedding":
        yield "reply", reply.text, evidence.holds(reply.text)
    if reply.tool:
        call = {"name": reply.tool, "arguments": ARGUMENTS, "id": reply.call_id}
        yield "tool_calls", *held_tool_calls([call], evidence)


def held_tool_calls(calls, evidence):
    held = [{key: value for key, value in call.items() if value and evidence.holds(value)} for call in calls]
    return held, all("name" in call and len(call) > 1 for call in held)


def _tool_runs(served, telemetry):
    evidence, between = telemetry.everything, telemetry.between_calls([call.at_ms for call in served])
    for reply in (call.reply for call in served if call.reply.tool):
        facts = {"name": reply.tool, "params": ARGUMENTS, "result": FORECAST}
        run = {name: value for name, value in facts.items() if evidence.holds(value)}
        # Arguments without a result are the model's request, and a name on a call's span is a definition.
        if "name" in run and ("result" in run or ("params" not in run and between.holds(reply.tool))):
            yield run | {"status": "success"}
