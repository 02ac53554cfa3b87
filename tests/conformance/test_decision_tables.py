"""The decision tables of the matching rules name recordings that exist, and that need their rows."""

import pytest

from spanferry.translation.matching import duplicate_rules, nesting, seen_responses, tool_rules, tool_spans
from spanferry.translation.matching.duplicate_index import DuplicateIndex
from tests.support.processes import ROOT
from tests.support.translating import CASES, RECORDINGS, SCENES, read_case, translate

FOLDERS = {folder.name: folder for folder in RECORDINGS + SCENES + CASES}


def named_in(text):
    """Return the last cell of each row of the text's tables."""
    cells = [line.split("|")[-2].strip() for line in text.splitlines() if line.startswith("| ")]
    return [cell for cell in cells if cell != "Recording"]


@pytest.mark.parametrize(
    "module", [duplicate_rules, nesting, seen_responses, tool_rules, tool_spans], ids=lambda m: m.__name__
)
def test_each_row_names_a_recording_or_a_test_file(module):
    names = named_in(module.__doc__)
    assert names
    assert [
        name for name in names if name not in FOLDERS and not (ROOT / "tests/translation" / name).exists()
    ] == []


def test_each_rule_for_duplicates_joins_spans_of_the_recording_that_it_names(monkeypatch):
    names = named_in(duplicate_rules.__doc__.partition("These are `RULES`")[2])
    assert len(names) == len(duplicate_rules.RULES)
    settle, used = DuplicateIndex._settle, set()

    def spy(index, call, match, back):
        used.add(match.fit.rule)
        settle(index, call, match, back)

    monkeypatch.setattr(DuplicateIndex, "_settle", spy)
    for rule, name in enumerate(names):
        if name in FOLDERS:
            used.clear()
            translate(read_case(FOLDERS[name]))
            assert rule in used, name
