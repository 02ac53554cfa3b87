"""This helper reads files as `spanferry convert` does, in this process."""

import json
from typing import NamedTuple

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.runners.files.convert import convert
from spanferry.settings.load import load_settings
from spanferry.sources.files.reader import read_files
from tests.support.processes import DATA

SETTINGS = load_settings(DESTINATIONS, to="cylestio", content="full", environ={})

SAMPLES = {folder.name: next(folder.glob("export.*")) for folder in sorted((DATA / "exports").iterdir())}
SAMPLES["otlp-jsonl"] = DATA / "recordings" / "otel-openai" / "traces.jsonl"


class Result(NamedTuple):
    """A result is the events that some files gave, and the problems that were reported."""

    events: list
    problems: list

    @property
    def calls(self):
        """The numbers of the calls that `traces.chat` made."""
        ids = (event["attributes"].get("llm.response.id") for event in self.events)
        return [int(each.removeprefix("reply-")) for each in ids if each]


def read(*paths, format_name=None):
    problems, diagnostics = [], Diagnostics()
    batches = read_files(list(map(str, paths)), format_name=format_name, on_problem=problems.append)
    made = convert(batches, SETTINGS, diagnostics)
    events = [json.loads(payload.body) for each in made for payload in each.get("cylestio", ())]
    assert not diagnostics.total(metrics.FAULTS)
    return Result(events, problems)
