"""The tests of delivery and of the state folder share these fixtures."""

from contextlib import ExitStack, closing

import pytest

from tests.delivery.rig import QUICK, Rig, name_of


@pytest.fixture
def start(folder):
    """Return a function that starts a rig for some stand-ins, with the same changed settings for each."""
    with ExitStack() as stack:

        def start(*stand_ins, folder=folder, **changes):
            destinations = {name_of(each): each.settings(**QUICK | changes) for each in stand_ins}
            return stack.enter_context(closing(Rig(folder, destinations)))

        yield start
