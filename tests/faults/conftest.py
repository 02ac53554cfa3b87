"""The fixtures of the delivery tests serve here too."""

from tests.delivery.fixtures import *  # noqa: F403
