"""Fixtures that the tests of delivery and of the state folder share."""

import os
from contextlib import ExitStack, closing

import pytest

from tests.delivery.rig import QUICK, Rig, name_of
from tests.support.stand_ins import BoltFoundry, CylestioCloud, LocalBatches


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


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
    with LocalBatches() as stand_in:
        yield stand_in


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def start(folder):
    """Starts a rig for some stand-ins, with the same changes to the settings of each."""
    with ExitStack() as stack:

        def start(*stand_ins, folder=folder, **changes):
            destinations = {name_of(each): each.settings(**QUICK | changes) for each in stand_ins}
            return stack.enter_context(closing(Rig(folder, destinations)))

        yield start
