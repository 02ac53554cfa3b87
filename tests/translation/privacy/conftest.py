from tests.delivery.fixtures import *  # noqa: F403
