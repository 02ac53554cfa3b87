"""Writes down a scene's tool runs, as far as the telemetry shows them."""


def expected_runs(served, reported, shown, spans):
    """Yield the tool runs of expected.json.

    `reported` has the runs of the application's own tools. `shown` pairs each call that the telemetry shows
    with what is expected of it.
    """
    for run in [*reported, *_runs_outside_the_tools(served)]:
        of_turn = [(call, facts) for call, facts in shown if call.turn.question == run["question"]]
        sessions = [facts["session_id"] for _, facts in of_turn if "session_id" in facts]
        identity = {"name": run["name"]} | ({"session_id": sessions[0]} if sessions else {})
        if "signs" in run:
            held = any(map(spans.everything.holds, run["signs"]))
            yield identity | ({} if held else {"optional": True})
            continue
        # A span that ended earlier shows only that the tool waited for approval.
        has_span = any(span.covers(run["at_ms"]) for span in spans.of_tool(run["name"]))
        later = [facts for call, facts in of_turn if call.at_ms > run["at_ms"]]
        yield identity | (_outcome(run, spans) if has_span or later else {"optional": True})


def _runs_outside_the_tools(served):
    """Yield the runs that entered none of the application's tools, in the form of its reports."""
    for call in served:
        tools = {tool.name: tool for tool in call.agent.tools}
        when = {"question": call.turn.question, "at_ms": call.at_ms}
        if call.reply.search:
            yield when | {"name": "web_search", "signs": [call.reply.search, call.search_id]}
        for asked in call.tool_calls:
            run, tool = when | {"name": asked.name, "params": asked.arguments}, tools.get(asked.name)
            if call.agent.hands_off_to and tool is None:
                yield run
            elif tool is None or (tool.needs_approval and not call.turn.approves):
                yield run | {"error": None}  # the framework words the reason


def _outcome(run, spans):
    """A failure that nothing marks looks like any other result, so no status is expected for it."""
    facts = {name: run[name] for name in ("params", "result", "error") if run.get(name) is not None}
    facts = {name: value for name, value in facts.items() if spans.everything.holds(value)}
    if "error" not in run:
        return facts | {"status": "success"}
    if spans.marks_failure_of(run["name"]):
        return facts | {"status": "error"}
    return {name: value for name, value in facts.items() if name != "error"}
