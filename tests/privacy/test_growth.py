"""Masking takes time in proportion to the text, also for text that is made to trip its patterns."""

import time

import pytest

from tests.privacy.masking import mask

SMALL, GROWTH = 10_000, 16

# A start, what is repeated after it, and an end.
RUNS = [
    *[
        ("", unit, "")
        for unit in ("a", "1", "1 ", "1-", "+1 ", "(1", "0.", "@", "a@", "a@a.", "\\", '\\"', "%25")
    ],
    *[
        ("", unit, "")
        for unit in ("sk-", "-eyJ", "eyJaaaaaaaaa.", "SG.", "xai-", "hf_", "DE89 ", "&#64;", "[")
    ],
    *[
        ("", unit, "")
        for unit in ("key", "token=", "password ", "password: ", 'password="', "pwd='a' ", "pin:")
    ],
    *[
        ("", unit, "")
        for unit in ("?key=", "cookie: ", "cookie:a=", "token: “", "secret is ", "my password is a")
    ],
    *[
        ("", unit, "")
        for unit in ("bearer ", "bearer:", "curl ", "curl -u ", "mysql -p", "密码:", "senha:", "://a:")
    ],
    *[
        ("", unit, "")
        for unit in ("-----BEGIN PRIVATE KEY-----", "identified by '", "a@b.org ", "phone 1234567 ")
    ],
    ("@", "://a:", ""),
    ("-----BEGIN PRIVATE KEY-----", " ", "!"),
    ("-----BEGIN PRIVATE KEY-----", "a", "!"),
    ('-----BEGIN PRIVATE KEY-----"', ' "a="', "!"),
    ("password", " ", "!"),
    ("bearer", " ", "!"),
    ("password=", "&a", ""),
    ("password: ", "your_", "!"),
    ("password=", "a.", "("),
    ("api_key: '", "x", "y'"),
    ('{"password": "', "<a", '"}'),
    ("[", '"a@b.org",', "1]"),
    ("[", '["token", "a1"],', "1]"),
    ("{", '"a@b.org": 1,', '"a": 1}'),
    ('["a@b.org", "', " ", '"]'),
    ("4111111", " ", "1"),
]


def cpu_seconds(text):
    began = time.thread_time()
    mask(text, word="zebra")
    return time.thread_time() - began


@pytest.mark.parametrize(("start", "unit", "end"), RUNS)
def test_time_grows_with_the_text_and_not_with_its_square(start, unit, end):
    small, large = (start + unit * (size // len(unit)) + end for size in (SMALL, SMALL * GROWTH))
    allowed = 4 * GROWTH * cpu_seconds(small) + 0.05  # a square would take GROWTH times GROWTH
    assert any(cpu_seconds(large) < allowed for _ in range(3))  # a busy machine slows some tries
