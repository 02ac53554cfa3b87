import textwrap
from pathlib import Path

import pytest

from spanferry.destinations.registry import DESTINATIONS
from spanferry.errors import SettingsError
from spanferry.settings.load import load_settings


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Settings from the text or bytes of `s.yaml`, with the given variables and no others."""
    monkeypatch.chdir(tmp_path)

    def load(text="", environ=None, **arguments):
        Path("s.yaml").write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).encode())
        return load_settings(DESTINATIONS, config="s.yaml", environ=environ or {}, **arguments)

    return load


@pytest.fixture
def refusal(load):
    """The one line with which such settings are refused."""

    def refusal(*arguments, **options):
        with pytest.raises(SettingsError) as caught:
            load(*arguments, **options)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal
