"""These fixtures give each test its own providers and unmuted logs."""

import logging

import pytest

from tests.sdk.application import set_up_provider


@pytest.fixture(autouse=True)
def unmute_logs():
    """Clear the filter that would mute a message which the previous test has just logged."""
    logging.getLogger("spanferry").filters.clear()


@pytest.fixture
def cloud(cloud, use_keys):
    return use_keys(cloud)


@pytest.fixture
def make_provider(local, cloud):
    """Yield a `set_up_provider` whose providers are shut down while the mock servers still run."""
    providers = []

    def make_provider(integration, to=local.to, config=(), **arguments):
        config = {"service": {"shutdown_timeout": "2s"}, **dict(config)}
        provider, flush = set_up_provider(integration, to, config=config, **arguments)
        providers.append(provider)
        return provider, flush

    yield make_provider
    for provider in providers:
        provider.shutdown()
