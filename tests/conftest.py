import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.stand_ins import BoltFoundry, CylestioCloud, CylestioLocal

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


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def cloud():
    with CylestioCloud() as stand_in:
        yield stand_in


@pytest.fixture
def bolt():
    with BoltFoundry() as stand_in:
        yield stand_in


@pytest.fixture
def local():
    with CylestioLocal() as stand_in:
        yield stand_in


@pytest.fixture
def use_keys(monkeypatch):
    """Puts a stand-in's keys in the environment, and returns the stand-in."""

    def use_keys(stand_in):
        for name, value in stand_in.environment.items():
            monkeypatch.setenv(name, value)
        return stand_in

    return use_keys


@pytest.fixture(autouse=True)
def no_proxies(request, monkeypatch):
    """Only the tests that install packages have anywhere to go but loopback."""
    if not request.node.get_closest_marker("system"):
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
