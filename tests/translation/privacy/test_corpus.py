"""The corpus is masked as it is labelled, in each form that a coding agent sends."""

import json

import pytest

from tests.translation.privacy.corpus.reading import FORMS, KINDS, read_samples
from tests.translation.privacy.masking import mask


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_text_that_was_tuned_on_is_right(kind, form):
    # JSON behind a margin is no longer JSON, so its structure is not seen.
    has_margin = form not in ("plain", "in JSON")
    wrong = []
    for sample in read_samples("tuning", kind):
        sent = FORMS[form](sample.text)
        if not sample.is_right(sent, mask(sent)) and not (has_margin and sample.text.startswith('{"')):
            wrong.append(mask(sent))
    assert wrong == []


@pytest.mark.parametrize("kind", KINDS)
def test_masking_twice_changes_nothing(kind):
    masked = [mask(write(sample.text)) for sample in read_samples("tuning", kind) for write in FORMS.values()]
    assert [text for text in masked if mask(text) != text] == []


@pytest.mark.parametrize("kind", KINDS)
def test_json_inside_prose_stays_valid_even_if_its_strings_are_cut_short(kind):
    for sample in read_samples("tuning", kind):
        strings = {"whole": sample.text, "cut": [sample.text[:-4], 1], "last": sample.text[:-9]}
        assert json.loads(mask(f"Got {json.dumps(strings)}").removeprefix("Got ")).keys() == strings.keys()


def test_identity_numbers_have_their_own_mark():
    masked = [mask(sample.text) for sample in read_samples("tuning", "identities")]
    assert [text for text in masked if "[SECRET]" in text] == []
    assert (
        mask('{"ssn": 512411876, "note": "SSN 512 41 1876"}')
        == '{"ssn": "[ID_NUMBER]", "note": "SSN [ID_NUMBER]"}'
    )
