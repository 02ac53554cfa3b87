"""These fixtures start receivers, and send requests in the background."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.sources.server.harness import TIMEOUT, RunningReceiver


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(**settings):
            server = stack.enter_context(RunningReceiver(**settings))
            server.run(server.receiver.start()).result(TIMEOUT)
            return server

        yield start


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def background():
    pool = ThreadPoolExecutor(8)
    yield pool.submit
    pool.shutdown(wait=False)
