from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.sources.server.harness import PATIENCE, Served


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(**settings):
            served = stack.enter_context(Served(**settings))
            served.run(served.receiver.start()).result(PATIENCE)
            return served

        yield start


@pytest.fixture
def served(serve):
    return serve()


@pytest.fixture
def background():
    pool = ThreadPoolExecutor(8)
    yield pool.submit
    pool.shutdown(wait=False)
