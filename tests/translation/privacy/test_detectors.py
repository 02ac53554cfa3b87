"""What the detectors find, and what they leave alone."""

import json
import re
import uuid
from random import Random

import pytest

from spanferry.translation.privacy.redactions import REPLACEMENTS
from tests.translation.privacy.masking import mask
from tests.translation.privacy.samples import BY_CONTEXT, BY_SHAPE, ORDINARY

SURROUNDINGS = ["{}", "Use {}.", "({}), then", "a:\n{}\nb", "请用{}谢谢", "<td>{}</td>", "**{}**", "x='{}'"]


@pytest.mark.parametrize(
    ("replacement", "value"),
    [(replacement, each) for replacement in BY_SHAPE for each in BY_SHAPE[replacement]],
)
def test_a_value_is_masked_whole_and_nothing_around_it(replacement, value):
    assert [mask(text.format(value)) for text in SURROUNDINGS] == [
        text.format(replacement) for text in SURROUNDINGS
    ]


@pytest.mark.parametrize("sample", BY_CONTEXT)
def test_a_value_is_known_by_the_words_around_it(sample):
    before, value, after = re.split("[«»]", sample)
    assert mask(before + value + after) in [before + replacement + after for replacement in REPLACEMENTS]


@pytest.mark.parametrize("text", ORDINARY)
def test_ordinary_text_stays(text):
    assert mask(text) == text
    assert mask(json.dumps([text])) == json.dumps([text])


def test_generated_ids_times_and_measurements_stay():
    random = Random(1)
    makers = [
        lambda: uuid.UUID(int=random.getrandbits(128), version=4),
        lambda: random.randbytes(random.choice([12, 16, 20, 32])).hex(),
        lambda: random.randrange(1_500_000_000, 1_999_999_999) * 1000 ** random.randrange(4),
        lambda: random.randrange(10**12),
        lambda: random.uniform(-1000, 1000),
        lambda: f"{random.uniform(0, 1e10):,.2f}",
        lambda: ".".join(str(random.randrange(256)) for _ in range(4)),
        lambda: "{2}-{0:02}-{1:02} {0:02}:{1:02}".format(
            *map(random.randrange, (1, 1, 1990), (13, 29, 2040))
        ),
        lambda: "{:02}/{:02}/{} 10:15".format(*map(random.randrange, (1, 1, 1990), (13, 29, 2040))),
    ]
    texts = [f"It is {make()} now." for make in makers for _ in range(1000)]
    assert [text for text in texts if mask(text) != text] == []


def test_a_private_key_whose_end_was_cut_off_is_masked():
    assert mask(BY_SHAPE["[PRIVATE_KEY]"][0][:100]) == "[PRIVATE_KEY]"


@pytest.mark.parametrize(
    "write",
    [
        json.dumps,  # as in a notebook
        lambda lines: " +\n".join(json.dumps(line + "\n") for line in lines),
        lambda lines: "\n".join(map(repr, lines[:-1])),
        lambda lines: "\n".join(f"-{line}" for line in lines),  # as a diff removes it
        lambda lines: json.dumps(["\n".join(f"{n:6}\t{line}" for n, line in enumerate(lines[:-1]))]),
        lambda lines: "\n".join(["Private-Lines: 2", *lines[1:-1]]),  # PuTTY's
        lambda lines: "\n".join([lines[0], "Version: GnuPG v2", "", *lines[1:-1]]),
    ],
)
def test_no_line_of_a_private_key_stays_however_it_is_written(write):
    lines = BY_SHAPE["[PRIVATE_KEY]"][0].splitlines()
    assert not re.findall("[A-Za-z0-9]{16}", mask(write(lines)))


def test_neighbours_are_each_masked():
    text = "4111111111111111 5555555555554444, ada@example.org;bob@example.org, +14155550132 / +14155550133"
    assert mask(text) == "[CARD] [CARD], [EMAIL];[EMAIL], [PHONE] / [PHONE]"


def test_a_file_in_base64_is_not_searched_for_keys():
    image = "iVBORw0KGgo" * 400 + "/EAAB" + "aB3dE5gH7j" * 10
    assert mask(image) == image


@pytest.mark.parametrize("number", ["529.982.247-26", "110105194912310021", "12345678A", "S1234567A"])
def test_an_identity_number_without_a_label_needs_its_check_digit(number):
    assert mask(f"It is {number} now.") == f"It is {number} now."


def test_users_can_add_patterns():
    patterns = {"employee": r"\bEMP-\d{5}\b", "code": r"^[A-Z]{6}$"}
    assert mask("EMP-12345 is ada@example.org", **patterns) == "[EMPLOYEE] is [EMAIL]"
    assert mask('{"a": "QWERTY", "b": "not QWERTY"}', **patterns) == '{"a": "[CODE]", "b": "not QWERTY"}'
