import os
from contextlib import ExitStack, closing

import pytest

from spanferry.destinations.registry import make_client
from spanferry.report.ledger import Ledger
from tests.support.stand_ins import BoltFoundry, CylestioCloud, LocalBatches


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture
def ledger():
    return Ledger()


@pytest.fixture
def connect(ledger):
    """Makes a client from settings, and closes it after the test."""
    with ExitStack() as stack:
        yield lambda settings: stack.enter_context(closing(make_client("test", settings, ledger)))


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


@pytest.fixture(params=["cloud", "local", "bolt"])
def server(request):
    return request.getfixturevalue(request.param)
