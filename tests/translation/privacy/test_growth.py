"""Masking gets through long hostile text. The `scaling` benchmark measures how its time grows."""

import tracemalloc

import pytest

from tests.translation.privacy.hostile_texts import RUNS, hostile_text
from tests.translation.privacy.masking import mask

SIZE = 200_000  # a pattern that starts over at each character needs 2 * 10**10 steps, and so hangs


@pytest.mark.timeout(30)
@pytest.mark.parametrize("run", RUNS, ids="".join)
def test_what_follows_a_long_hostile_text_is_masked(run):
    masked = mask(hostile_text(run, SIZE) + "\n\nAsk a zebra.", word="zebra")
    assert "zebra" not in masked


def test_signs_that_are_no_addresses_are_not_held_in_memory():
    text = "a@" * 50_000
    tracemalloc.start()
    try:
        assert mask(text) == text
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 30 * len(text)  # a few copies; a match for each sign would be 70 times the text
