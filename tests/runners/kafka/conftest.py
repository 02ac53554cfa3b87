"""The brokers that the Kafka tests run on."""

import pytest

from tests.support.brokers import BROKERS, MockCluster, Tansu


@pytest.fixture(params=BROKERS)
def broker(request):
    with BROKERS[request.param]() as started:
        yield started


@pytest.fixture
def mock():
    with MockCluster() as started:
        yield started


@pytest.fixture
def tansu():
    with Tansu() as started:
        yield started
