"""These tests check how `HOST:PORT` is split."""

import pytest

from spanferry.settings.addresses import split_address


@pytest.mark.parametrize(
    ("address", "parts"),
    [("localhost:4317", ("localhost", 4317)), ("[::1]:0", ("::1", 0)), (":65535", ("", 65535))],
)
def test_an_address_has_a_host_and_a_port(address, parts):
    assert split_address(address) == parts


@pytest.mark.parametrize("text", ["", "4317", "a:", "a:x", "a:65536", "::1:80", "http://a:1", "a:1\n"])
def test_other_text_is_no_address(text):
    assert split_address(text) is None
