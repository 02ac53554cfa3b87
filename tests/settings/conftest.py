"""These fixtures load settings from a temporary file."""

import textwrap
from pathlib import Path

import pytest

from spanferry.destinations.registry import DESTINATIONS
from spanferry.errors import SettingsError
from spanferry.settings.load import load_settings


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that loads text or bytes as `s.yaml`, with the given variables and no others."""
    monkeypatch.chdir(tmp_path)

    def load(text="", environ=None, **arguments):
        Path("s.yaml").write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).encode())
        return load_settings(DESTINATIONS, config="s.yaml", environ=environ or {}, **arguments)

    return load


@pytest.fixture
def error_for(load):
    """Return a function that is like `load`, and returns the one line of the error."""

    def error_for(*arguments, **options):
        with pytest.raises(SettingsError) as caught:
            load(*arguments, **options)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return error_for
