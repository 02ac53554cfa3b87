"""A rule for every regular expression in the source."""

import re

from tests.support.processes import ROOT


def test_no_pattern_repeats_a_group_possessively():
    """Before Python 3.11.5 such a group matches wrongly, and secrets slip through. `(?>(?:...)*)` is safe."""
    sources = {path.name: path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py")}
    assert [name for name, source in sources.items() if re.search(r"[^(]\)[*+?]\+", source)] == []
