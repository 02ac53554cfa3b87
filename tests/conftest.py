import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_OWN_PREFIXES = ("SPANFERRY_", "CYLESTIO_", "BF_", "OTEL_")


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch, tmp_path_factory):
    """Keep the developer's own keys, settings and state folder out of every test."""
    for name in list(os.environ):
        if name.startswith(_OWN_PREFIXES) and not name.startswith("SPANFERRY_TEST_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.setenv("CYLESTIO_AUTH_URL", "http://127.0.0.1:9")
