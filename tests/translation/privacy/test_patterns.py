"""Rules for every regular expression in the source."""

import gc
import re

import spanferry.translation.privacy.masker  # noqa: F401
from spanferry.translation.privacy.detectors.syntax import _LazyPattern
from tests.support.processes import ROOT


def test_no_pattern_repeats_a_group_possessively():
    """Before Python 3.11.5 such a group matches wrongly, and secrets slip through. `(?>(?:...)*)` is safe."""
    sources = {path.name: path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py")}
    assert [name for name, source in sources.items() if re.search(r"[^(]\)[*+?]\+", source)] == []


def test_every_pattern_that_is_compiled_late_is_valid():
    """A broken one would otherwise fail in production, at the first text that needs it."""
    compiled = [each.pattern for each in gc.get_objects() if type(each) is _LazyPattern]
    assert len(compiled) > 300
