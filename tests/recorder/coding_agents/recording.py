"""Runs a coding agent between the scripted model and a collector, and writes the recording."""

import json
import platform
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from tests.recorder.coding_agents.conversations import FILES, INSTRUCTIONS
from tests.recorder.coding_agents.expectations import expectations
from tests.recorder.coding_agents.playing import play
from tests.recorder.coding_agents.records import Records
from tests.recorder.coding_agents.shortening import OwnPrompts, without_internal_spans
from tests.recorder.collector import Collector
from tests.recorder.evidence import records_in
from tests.recorder.files import write_recording
from tests.recorder.sandbox import RecordingError
from tests.recorder.scrub import scrubbed
from tests.recorder.served_requests import read_body


def record(agent, mode, conversation, installed, folder):
    """Write the recording to `folder`. Return the facts of each step that the telemetry lacks."""
    with tempfile.TemporaryDirectory(prefix="recorder-") as scratch, Collector() as collector:
        home = Path(scratch).resolve()
        served = play(agent, mode, conversation, installed, home, collector.url)
    return write(agent, mode, conversation, served, collector.exports, home, installed, folder)


def write(agent, mode, conversation, served, exports, home, installed, folder):
    prompts = _own_prompts(conversation, served, exports["traces"])

    def cleaned(document):
        node = Path(shutil.which("node")).resolve().parents[1]
        document = scrubbed(scrubbed(prompts.replaced_in(document), home, installed), home, node)
        return _without_kernel(document)

    exports = {f"{signal}.jsonl": list(map(cleaned, found)) for signal, found in exports.items()}
    exports["traces.jsonl"] = without_internal_spans(exports["traces.jsonl"], agent.span_matters)
    served = [replace(call, request=prompts.replaced_in(call.request)) for call in served]
    expected, gaps = expectations(agent, conversation, served, Records(exports, served))
    if not expected["calls"]:
        raise RecordingError(f"no record describes any of the {len(served)} calls that the model served")
    shown = f"The provider served {len(served)}, of which the telemetry shows {len(expected['calls'])}."
    about = f"Recorded from {agent.package}. {mode.about} {conversation.about} {shown}"
    write_recording(folder, about, exports, expected)
    return gaps


def _own_prompts(conversation, served, traces):
    replies = [call.reply for call in served]
    scripted = [INSTRUCTIONS, *conversation.turns, *FILES.values(), *(reply.text for reply in replies)]
    scripted += [action.argument for reply in replies for action in reply.actions]
    requests = [read_body(call.request, call.path) for call in served]
    results = [text for request in requests for role, text in request.messages if role == "tool"]
    spans = records_in(traces, "resourceSpans", "scopeSpans", "spans")
    attributes = [attribute for span in spans for attribute in span.get("attributes", [])]
    described = [
        {"text": a["value"]["stringValue"]} for a in attributes if a["key"] == "gen_ai.agent.description"
    ]
    return OwnPrompts([*(call.request for call in served), *described], list(filter(None, scripted)), results)


def _without_kernel(document):
    return json.loads(json.dumps(document).replace(platform.release(), "6.1.0"))
