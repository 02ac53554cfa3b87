"""The real Cylestio Local Server as fixtures. Import the one you need, and mark the test `system`.

A server has `url` and `get(path)`, which gives a route's JSON. Its analytics show only the last 30 days.
"""

import pytest

from examples.local_server import local_server as running_local_server


@pytest.fixture
def local_server():
    """A server with an empty database, for one test. It takes a few seconds to start."""
    with running_local_server() as server:
        yield server


@pytest.fixture(scope="module")
def shared_local_server():
    """One server for a module's tests, which keep apart by agent and trace."""
    with running_local_server() as server:
        yield server
