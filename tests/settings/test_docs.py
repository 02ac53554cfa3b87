"""These tests check that docs/settings.md says what the code does."""

import re
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from spanferry.destinations.registry import DESTINATIONS
from spanferry.settings.load import VARIABLES, load_settings
from spanferry.settings.schema import Settings
from spanferry.settings.sections import key_paths
from tests.support.processes import ROOT

DOCS = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")


def real_keys():
    paths = {*key_paths(Settings)}
    paths |= {
        ("exporters", name, *path)
        for name, spec in DESTINATIONS.items()
        for path in key_paths(spec.settings_type)
    }
    sections = {path[:length] for path in paths for length in range(len(path))}
    return {".".join(path) for path in paths - sections}


def documented_defaults():
    """Return a mapping from each pattern of keys to the default in its row, if any."""
    rows = {}
    for section, text in re.findall(r"(?ms)^## ([a-z]+)$(.*?)(?=^## |\Z)", DOCS):
        prefix = "exporters.*" if section == "exporters" else section
        for keys, default in re.findall(r"(?m)^\| (`.*?`) \| (?:`(.*?)` )?\|", text):
            rows |= {f"{prefix}.{key}": default for key in re.findall("`(.*?)`", keys)}
    return rows


def test_the_docs_name_every_setting_and_no_other():
    keys, patterns = real_keys(), documented_defaults()
    assert [key for key in keys if not any(fnmatchcase(key, pattern) for pattern in patterns)] == []
    assert [pattern for pattern in patterns if not any(fnmatchcase(key, pattern) for key in keys)] == []
    variables = [*VARIABLES, *(name for spec in DESTINATIONS.values() for name in spec.variables)]
    assert [name for name in variables if f"`{name}`" not in DOCS] == []


def test_the_documented_defaults_are_the_real_ones():
    config = {}
    for pattern, default in documented_defaults().items():
        for key in (key for key in real_keys() if default and fnmatchcase(key, pattern)):
            *parents, name = key.split(".")
            section = config
            for parent in parents:
                section = section.setdefault(parent, {})
            section[name] = default
    assert config["exporters"].keys() == DESTINATIONS.keys()
    assert load_settings(DESTINATIONS, config=config, environ={}) == load_settings(
        DESTINATIONS, to=list(DESTINATIONS), environ={}
    )


@pytest.mark.parametrize("snippet", re.findall(r"(?s)```yaml\n(.*?)```", DOCS), ids=lambda text: text[:9])
def test_the_documented_snippets_load(load, caplog, snippet):
    Path("shop.key").write_text("one")
    assert load(snippet, {"SUPPORT_KEY": "two"}).exporters
    assert caplog.messages == []


def test_the_documented_error_is_the_real_one(error_for):
    snippet = re.search(r"(?s)```yaml\n(.*?)```", DOCS)[1]
    assert (
        f"error: {error_for(snippet.replace('user:', 'usr:'))}\n".replace("s.yaml", "spanferry.yaml") in DOCS
    )
