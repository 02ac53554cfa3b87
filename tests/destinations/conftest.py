"""These fixtures make clients for the stand-in servers."""

from contextlib import ExitStack, closing

import pytest

from spanferry.destinations.registry import spec_of
from spanferry.diagnostics.registry import Diagnostics


@pytest.fixture
def diagnostics():
    return Diagnostics()


@pytest.fixture
def connect(diagnostics):
    """Return a function that makes a client from settings. The client is closed after the test."""
    with ExitStack() as stack:
        yield lambda settings: stack.enter_context(
            closing(spec_of(settings).make_client("test", settings, diagnostics))
        )


@pytest.fixture(params=["cloud", "local", "bolt"])
def server(request):
    return request.getfixturevalue(request.param)
