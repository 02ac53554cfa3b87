import logging

import pytest

from tests.sdk.application import wired


@pytest.fixture(autouse=True)
def nothing_muted():
    """The exporter mutes a line that it has just logged, as in the test before."""
    logging.getLogger("spanferry").filters.clear()


@pytest.fixture
def cloud(cloud, use_keys):
    return use_keys(cloud)


@pytest.fixture
def wire(local, cloud):
    """Like `wired`, and shuts each provider down, while the stand-ins still run."""
    providers = []

    def wire(way, to=local.to, config=(), **arguments):
        config = {"service": {"shutdown_timeout": "2s"}, **dict(config)}
        provider, flush = wired(way, to, config=config, **arguments)
        providers.append(provider)
        return provider, flush

    yield wire
    for provider in providers:
        provider.shutdown()
