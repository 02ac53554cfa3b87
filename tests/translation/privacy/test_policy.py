"""What the content setting does to ids, URLs and content, as `convert` shows it."""

import json

import pytest

from spanferry.translation.privacy import masker
from tests.support.translating import chat, only_call, translate


def test_personal_data_in_a_message_is_masked():
    call = only_call(chat(question="I am ada@example.org"), content="masked")
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": "I am [EMAIL]"}]


@pytest.mark.parametrize(
    ("privacy", "user", "hints"),
    [
        ({}, "anon-e82b39e5cfd805e68218b09d", 1),
        ({"hash_key": "a key of our own"}, "anon-68afdbaad827f58dbfd5fabe", 0),
    ],
)
def test_a_personal_id_is_hashed_with_a_hint_unless_the_key_is_set(privacy, user, hints):
    translation = translate(chat({"user.id": "ada@example.org"}), content="masked", privacy=privacy)
    assert translation.calls[0]["user.id"] == user
    assert sum("SPANFERRY_HASH_KEY" in hint for hint in translation.diagnostics.hints()) == hints


def test_a_session_that_is_a_trace_keeps_its_id_when_a_pattern_matches_it():
    call = only_call(chat(), content="masked", privacy={"patterns": {"account": r"\d{8}"}})
    assert call["session_id"] == call["trace_id"]


def test_credentials_of_a_url_inside_a_gateways_path_are_removed():
    url = "https://gateway.example.org/https://ada:hunter2@llm.example.org/v1/chat/completions"
    (sample,) = translate(chat({"url.full": url}), to="boltfoundry", content="masked").payloads
    assert sample["request"]["url"] == url.replace("ada:hunter2@", "")


def test_full_content_masks_only_our_own_secret_in_json():
    question = json.dumps({"password": "hunter2", "note": "a key of our own"})
    call = only_call(chat(question=question), privacy={"hash_key": "a key of our own"})
    (message,) = call["llm.request.data"]["messages"]
    assert json.loads(message["content"]) == {"password": "hunter2", "note": "[SECRET]"}


def test_texts_are_masked_alike_from_either_generation_of_the_cache(monkeypatch):
    monkeypatch.setattr(masker, "_CACHE_BYTES", 2000)
    mask_text = masker.Masker([], {}).mask_text
    for n in range(50):
        assert mask_text(f"{n} is ada@example.org") == f"{n} is [EMAIL]"
        assert (mask_text("bob@example.org"), mask_text("Hello")) == ("[EMAIL]", "Hello")
