from contextlib import ExitStack, closing

import pytest

from spanferry.destinations.registry import make_client
from spanferry.diagnostics.registry import Ledger


@pytest.fixture
def ledger():
    return Ledger()


@pytest.fixture
def connect(ledger):
    """Makes a client from settings, and closes it after the test."""
    with ExitStack() as stack:
        yield lambda settings: stack.enter_context(closing(make_client("test", settings, ledger)))


@pytest.fixture(params=["cloud", "local", "bolt"])
def server(request):
    return request.getfixturevalue(request.param)
