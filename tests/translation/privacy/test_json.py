"""JSON stays valid and keeps its shape, however deep it is wrapped and however it is escaped."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spanferry.translation.privacy.masker import Masker
from tests.translation.privacy.masking import mask
from tests.translation.privacy.samples import BY_CONTEXT, BY_SHAPE

SHAPED = [value for values in BY_SHAPE.values() for value in values]
PIECES = [*SHAPED, *(re.sub("[«»]", "", each) for each in BY_CONTEXT), *'"\\\n{}[]:, ', "password", "\\u00"]
TEXTS = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=5).map("".join)
NUMBERS = st.sampled_from([4111111111111111, -4111111111111111, 14155550132, 1.5e300]) | st.integers()
VALUES = st.recursive(
    TEXTS | NUMBERS | st.none() | st.booleans(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXTS, inner, max_size=4),
    max_leaves=8,
)


def shape(value):
    if isinstance(value, dict):
        return {"members": list(map(shape, value.values()))}
    return list(map(shape, value)) if isinstance(value, list) else None


@settings(max_examples=300)
@given(st.lists(VALUES, max_size=3), st.booleans(), st.sampled_from([None, 2]))
def test_masked_json_is_json_of_the_same_shape(value, ensure_ascii, indent):
    masked = mask(json.dumps(value, ensure_ascii=ensure_ascii, indent=indent))
    assert shape(json.loads(masked)) == shape(value)


@given(VALUES)
def test_a_decoded_value_keeps_its_shape_and_is_not_changed_in_place(value):
    before = json.dumps(value)
    assert shape(Masker([], {}).mask_value(value)) == shape(value)
    assert json.dumps(value) == before


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_values_are_found_in_json_inside_json(depth):
    for replacement, values in BY_SHAPE.items():
        for value in values:
            text, wanted = f"line\n{value}\t", f"line\n{replacement}\t"
            for _ in range(depth):
                text, wanted = json.dumps({"body": text}), json.dumps({"body": wanted})
            assert mask(text) == wanted


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        ('{"card":  4111111111111111 , "n": 1.50}', '{"card":  "[CARD]" , "n": 1.50}'),
        ('{"password": 123456, "pin": "1234"}', '{"password": "[SECRET]", "pin": "[SECRET]"}'),
        ('{"api_keys": ["one", "two"], "n": ["x"]}', '{"api_keys": ["[SECRET]", "[SECRET]"], "n": ["x"]}'),
        ('[{"name": "DB_PASSWORD", "value": "a b"}]', '[{"name": "DB_PASSWORD", "value": "[SECRET]"}]'),
        ('{"mobile": "4155550132"}', '{"mobile": "[PHONE]"}'),
        ('{"a@example.org": 1, "b@example.org": 2}', '{"[EMAIL]": 1, "[EMAIL] 2": 2}'),
        (r'["ada\u0040example.org \ud83d"]', r'["[EMAIL] \ud83d"]'),
        ('Got {"card": 4111111111111111} back', 'Got {"card": "[CARD]"} back'),
        ('{"to": "ada@example.org", "password": "hun', '{"to": "[EMAIL]", "password": "[SECRET]'),
    ],
)
def test_only_the_value_changes(text, masked):
    assert mask(text) == masked
