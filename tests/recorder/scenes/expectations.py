"""Writes down what really happened in a scene. A fact is expected only where the telemetry holds it too."""

from dataclasses import asdict
from urllib.parse import urlsplit

from tests.recorder.expectations import held_tool_calls, request_facts
from tests.recorder.scenes.apis import ERRORS
from tests.recorder.scenes.spans import evidence_of
from tests.recorder.scenes.tool_runs import expected_runs
from tests.recorder.served_requests import read_body

_HISTORY = ("messages_at_most", "history_tool_calls", "history_tool_call_ids")


def expectations(served, tool_runs, spans):
    """Return the contents of expected.json, and the facts of each step that were left out.

    `served` is what the model served, in order, and `tool_runs` what the application says that it ran.
    """
    calls, gaps, shown, owners = [], {}, [], []
    for number, call in enumerate(served, 1):
        step, own = f"call {number}", spans.of_call(call, served)
        if not own:
            gaps[step] = ["a span of its own"]
            continue
        facts = list(_call_facts(call, own, spans))
        calls.append({"step": step, "at_ms": call.at_ms} | _held(facts))
        gaps[step] = [name for name, _, held in facts if not held]
        shown.append((call, calls[-1]))
        owners += own
    expected = {"calls": calls, "tool_runs": list(expected_runs(served, tool_runs, shown, spans))}
    # Time cannot match a span to its call if the span covers another one too.
    at_once = len({call.turn.user for call in served}) > 1
    if at_once or any(sum(span.covers(call["at_ms"]) for call in calls) > 1 for span in owners):
        expected["overlapping"] = True
    return expected, {step: facts for step, facts in gaps.items() if facts}


def _held(facts):
    """Facts are (name, value, whether the telemetry holds it)."""
    return {name: value for name, value, held in facts if held}


def _call_facts(call, own, spans):
    evidence, trace = evidence_of(own), evidence_of(spans.in_traces_of(own))
    yield from _model_facts(call, evidence)
    yield "session_id", call.turn.session_id, trace.holds(call.turn.session_id)
    yield "user_id", call.turn.user_id, trace.holds(call.turn.user_id)
    if name := call.agent.name:
        around = [*own, *(ancestor for span in own for ancestor in spans.ancestors(span))]
        yield "agent", name, any(span.is_named(name) or span.states(name) for span in around)
    yield from _request_facts(call, evidence)
    if call.answered:
        yield from _reply_facts(call, evidence)
    elif call.reply.stalls != "halfway":  # to leave a stream is neither a failure nor a success
        yield "failed", True, any(span.failed for span in own)
    if error := ERRORS.get(call.reply.status):
        yield "error", error, evidence.holds(error)
        yield "status", call.reply.status, evidence.holds(call.reply.status)


def _model_facts(call, evidence):
    models, host = call.models, call.turn.host
    named = any(map(evidence.holds, models))
    if host is None:
        yield "vendor", call.protocol, named or evidence.count(call.protocol)
    elif host.vendor:
        known = evidence.holds(urlsplit(host.url).hostname) or evidence.count(host.vendor)
        yield "vendor", host.vendor, known
        if not known and "/" in host.model:
            # Without the host, an owner's prefix cannot be told from a routing prefix.
            models = [*models, host.model.partition("/")[2]]
    yield "model", models, named


def _request_facts(call, evidence):
    request = read_body(call.request)
    descriptions = [
        tool.get("function", tool).get("description", "") for tool in call.request.get("tools", [])
    ]
    results = [text for role, text in request.messages if role == "tool"]
    # A stored history may be shown in full, and a provider's own tool has no function's definition.
    open_ended = [*(_HISTORY if call.turn.stored else ()), *(["tools"] if call.agent.web_search else ())]
    for name, value, held in request_facts(request, evidence, descriptions, results):
        if name == "messages":
            yield name, [[role, text] for role, text in value if _is_verbatim(text, call.turn)], held
        elif name not in open_ended:
            yield name, value, held


def _is_verbatim(text, turn):
    """Whether a message must be reported as this text and nothing else."""
    if turn.image and text == turn.question:
        return False  # a note stands in for the image, in words that the model never saw
    # The scenes' requests are plain. JSON is a framework's envelope, which its spans may leave off.
    return not text.startswith("{")


def _reply_facts(call, evidence):
    tokens, reply = call.tokens, call.reply

    def counted(total, part):
        """Some libraries count the cached tokens, or those of reasoning, apart from the rest."""
        return evidence.holds(total) or (evidence.holds(total - part) and evidence.holds(part))

    yield "failed", False, True
    yield "input_tokens", tokens.input, counted(tokens.input, tokens.cached)
    yield "output_tokens", tokens.output, counted(tokens.output, tokens.reasoning)
    yield "cached_tokens", tokens.cached, evidence.holds(tokens.cached)
    yield "reply", reply.text, evidence.holds(reply.text)
    if not reply.search:
        yield "tool_calls", *held_tool_calls(list(_asked(call, evidence)), evidence)


def _asked(call, evidence):
    """Yield the reply's tool calls. A reused id counts only if it occurs more often than in the history."""
    request = read_body(call.request)
    earlier = [*(asked["id"] for asked in request.tool_calls), *request.tool_result_ids]
    for asked in call.tool_calls:
        explained = asked.id in earlier and evidence.count(asked.id) <= earlier.count(asked.id)
        yield asdict(asked) | ({"id": None} if explained else {})
