"""Fixtures that the tests of delivery and of the state folder share."""

from contextlib import ExitStack, closing

import pytest

from tests.delivery.rig import QUICK, Rig, name_of


@pytest.fixture
def start(folder):
    """Starts a rig for some stand-ins, with the same changes to the settings of each."""
    with ExitStack() as stack:

        def start(*stand_ins, folder=folder, **changes):
            destinations = {name_of(each): each.settings(**QUICK | changes) for each in stand_ins}
            return stack.enter_context(closing(Rig(folder, destinations)))

        yield start
