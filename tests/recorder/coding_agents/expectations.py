"""Writes down what the model served a coding agent. A fact is expected only where the telemetry holds it."""

from dataclasses import asdict

from tests.recorder.coding_agents.apis import ERRORS, SCRIPT, cache_write_tokens
from tests.recorder.coding_agents.conversations import FILES, INSTRUCTIONS
from tests.recorder.coding_agents.records import evidence_of
from tests.recorder.expectations import held_tool_calls
from tests.recorder.served_requests import read_body


def expectations(agent, conversation, served, records):
    """Return the contents of expected.json, and the facts of each step that were left out."""
    calls, gaps = [], {}
    for number, call in enumerate(served, 1):
        step = call.reply.step or f"{'side ' * call.side}call {number}"
        if not records.of_response(call):
            gaps[step] = ["a record of its own"]
            continue
        facts = list(_call_facts(agent, call, records))
        calls.append(
            {"step": step, "at_ms": call.at_ms} | {name: value for name, value, held in facts if held}
        )
        gaps[step] = [name for name, _, held in facts if not held]
    runs = [run for call in served if call.answered for run in _tool_runs(agent, call, served, records)]
    overlapping = {"overlapping": True} if conversation.overlapping else {}
    return {"calls": calls, "tool_runs": runs} | overlapping, {
        step: facts for step, facts in gaps.items() if facts
    }


def _call_facts(agent, call, records):
    """Yield (name, value, whether the telemetry holds it)."""
    asked, response = records.of_request(call), records.of_response(call)
    own = evidence_of(asked + response)
    yield "failed", not call.answered, True
    yield "model", call.models, own.holds(call.request["model"])
    if agent.vendor:
        yield "vendor", agent.vendor, True
    yield "session_id", agent.sessions(call), any(map(own.holds, agent.sessions(call)))
    if agent.user:
        yield "user_id", agent.user, own.holds(agent.user)
    if not call.side:
        yield from _request_facts(call, asked)
    if call.answered:
        yield from _reply_facts(call, evidence_of(response), records)
    elif error := ERRORS.get(call.reply.status):
        yield "error", error, evidence_of(response).holds(error)
        yield "status", call.reply.status, evidence_of(response).holds(call.reply.status)


def _request_facts(call, records):
    """An agent adds notes of its own to messages, so only the scripted texts are expected."""
    request, evidence = read_body(call.request, call.path), evidence_of(records)
    # Some records hold the whole history, and others just the question.
    whole = "previous_response_id" not in call.request and all(map(evidence.holds, _user_texts(call.request)))
    messages = [["system", INSTRUCTIONS]] if evidence.holds(INSTRUCTIONS) else []
    if whole:
        messages += [[role, text] for role, text in request.messages if _is_plain(role, text, call, evidence)]
    elif evidence.count(call.question) and request.messages[-1][0] == "user":
        messages.append(["user", call.question])
    yield "messages", messages, bool(messages)
    if request.tool_calls:
        held, complete = held_tool_calls(request.tool_calls, evidence)
        yield "history_tool_calls", held, whole and complete


def _user_texts(request):
    """Return the texts of the request's user messages, block by block."""
    turns = request.get("messages") or request.get("input") or request.get("contents")
    contents = [turn.get("content") or turn.get("parts") for turn in turns if turn.get("role") == "user"]
    blocks = [
        block for content in contents for block in (content if isinstance(content, list) else [content])
    ]
    return filter(None, (block if isinstance(block, str) else block.get("text") for block in blocks))


def _is_plain(role, text, call, evidence):
    return bool(text) and evidence.count(text) and (role == "assistant" or text == call.question)


def _reply_facts(call, evidence, records):
    tokens, text = call.tokens, call.reply.text

    def counted(total, *parts):
        """Some agents count the cached tokens, or those of reasoning, apart from the rest."""
        return evidence.holds(total) or all(map(evidence.holds, [total - sum(parts), *parts]))

    yield "input_tokens", tokens.input, counted(tokens.input, tokens.cached, cache_write_tokens(call))
    yield "output_tokens", tokens.output, counted(tokens.output, tokens.reasoning)
    if tokens.cached:
        yield "cached_tokens", tokens.cached, evidence.holds(tokens.cached)
    in_pieces = all(map(evidence.holds, text.split(", ")))
    on_its_own = any(record.holds(text) for record in records.after(call) if not record.is_span)
    yield "reply", text, in_pieces or on_its_own
    if call.tool_calls:
        yield "tool_calls", *held_tool_calls(list(map(asdict, call.tool_calls)), evidence)


def _tool_runs(agent, call, served, records):
    results = {}
    for request in (read_body(later.request, later.path) for later in served):
        texts = [text for role, text in request.messages if role == "tool"]
        results |= dict(zip(request.tool_result_ids, texts, strict=False))
    for action, asked in zip(call.reply.actions, call.tool_calls, strict=True):
        own = records.of_tool(call, asked)
        evidence, name, result = evidence_of(own), asked.name.rpartition(".")[2], results.get(asked.id, "")
        if not evidence.holds(name):
            yield {"name": name, "optional": True}
            continue
        run = {"name": name}
        if SCRIPT in asked.arguments:
            yield from _runs_of_script(agent, action, records.everything)
        elif all(evidence.count(str(value)) for value in asked.arguments.values()):
            run["params"] = asked.arguments
        if not action.fails:
            run |= {"status": "success"} | _result(result, evidence, records)
        elif any(record.failed for record in own):  # a failure that nothing marks looks like any result
            run["status"] = "error"
        yield run


def _result(result, evidence, records):
    """An agent may report what the model got, or only the command's output without the notes around it."""
    texts = [result] if records.everything.holds(result) else [t for t in FILES.values() if t in result]
    return next(({"result": text} for text in texts if text and evidence.count(text)), {})


def _runs_of_script(agent, action, evidence):
    name, arguments = agent.call_in_script(action.argument)
    if evidence.count(name):
        yield {"name": name} | ({"params": arguments} if evidence.holds(action.argument) else {})
