"""These tests check the samples and decks that are rendered for Bolt Foundry."""

import json
import tracemalloc

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from spanferry.destinations.boltfoundry.settings import BoltFoundrySettings
from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context, Failure, Prompt
from spanferry.model.messages import Choice, Message
from spanferry.model.payloads import Ordering
from tests.support.stand_ins import slug
from tests.support.stand_ins_events import TRACE, call, payloads, run, session


def sample(**fields):
    (payload,) = payloads("boltfoundry", call(**fields))
    return json.loads(payload.body)


def test_a_chat_call_is_a_request_and_its_response():
    fields = {"response_id": "c-1", "response_model": "gpt-4o-1", "cached_tokens": 8, "reasoning_tokens": 0}
    assert sample(start_ns=1_736_937_000 * 10**9, span_id="b7ad6b7169203331", **fields) == {
        "timestamp": "2025-01-15T10:30:00.000000Z",
        "duration": 250,
        "provider": "openai",
        "providerApiVersion": "v1",
        "model": "gpt-4o-1",
        "sessionId": "s-1",
        "userId": "u-1",
        "request": {
            "url": "https://api.openai.com/v1/chat/completions",
            "method": "POST",
            "headers": {},
            "timestamp": "2025-01-15T10:30:00.000000Z",
            "body": {
                "model": "gpt-4o",
                "messages": [{"role": "system", "content": "Be brief."}, {"role": "user", "content": "Hi"}],
            },
        },
        "response": {
            "status": 200,
            "headers": {},
            "timestamp": "2025-01-15T10:30:00.250000Z",
            "body": {
                "id": "c-1",
                "object": "chat.completion",
                "model": "gpt-4o-1",
                "choices": [
                    {
                        "index": 0,
                        "message": {"role": "assistant", "content": "Hello"},
                        "finish_reason": "stop",
                    }
                ],
                "usage": {
                    "prompt_tokens": 12,
                    "completion_tokens": 3,
                    "total_tokens": 15,
                    "prompt_tokens_details": {"cached_tokens": 8},
                    "completion_tokens_details": {"reasoning_tokens": 0},
                },
            },
        },
        "bfMetadata": {
            "deckId": "helper",
            "deckName": "helper",
            "deckContent": "Be brief.",
            "contextVariables": {},
            "attributes": {"trace_id": TRACE, "span_id": "b7ad6b7169203331"},
        },
    }


def test_embeddings_runs_and_marks_have_no_payload():
    assert payloads("boltfoundry", *session(call(operation="embedding"), run())) == []


def test_only_a_success_with_messages_creates_a_deck():
    rendered = payloads("boltfoundry", call(), call(messages=[]), call(failure=Failure()))
    assert [(p.ordering_key, p.ordering, b"bfMetadata" in p.body) for p in rendered] == [
        ("helper", Ordering.FIRST_ALONE, True),
        ("", Ordering.WITHIN, False),
        ("", Ordering.WITHIN, False),
    ]


@pytest.mark.parametrize(("status", "sent"), [(429, 429), (None, 500), (200, 500)])
def test_a_failure_has_an_error_status_and_body(status, sent):
    response = sample(failure=Failure("Slow down", "RateLimitError", status))["response"]
    assert response["status"] == sent
    assert response["body"] == {"error": {"message": "Slow down", "type": "RateLimitError"}}


def test_the_reply_is_where_the_servers_pages_read_it():
    parts = [{"type": "text", "text": "a"}, {"type": "text", "text": "b"}]
    (choice,) = sample(choices=[Choice(Message("assistant", parts), "end_turn")])["response"]["body"][
        "choices"
    ]
    assert (choice["message"]["content"], choice["finish_reason"]) == ("ab", "stop")

    body = sample(choices=[], finish_reason="MAX_TOKENS", input_tokens=None, output_tokens=None)["response"][
        "body"
    ]
    assert body["choices"] == [
        {"index": 0, "message": {"role": "assistant", "content": None}, "finish_reason": "length"}
    ]
    assert "usage" not in body


@pytest.mark.parametrize(
    ("vendor", "known", "url", "version"),
    [
        ("anthropic", None, "https://api.anthropic.com/v1/messages", "v1"),
        ("cohere", None, "https://api.cohere.com/v2/chat", "v2"),
        (
            "google",
            None,
            "https://generativelanguage.googleapis.com/v1beta/models/m:generateContent",
            "v1beta",
        ),
        ("openai", "http://localhost:81", "http://localhost:81/v1/chat/completions", "v1"),
        ("openai", "gateway.test/team/v3/", "https://gateway.test/team/v3/chat/completions", "v3"),
        ("openai", "https://me:pw@a.test/v1/responses?key=k#f", "https://a.test/v1/responses", "v1"),
        ("azure", "https://a.test/openai/x?api-version=2024-10-21", "https://a.test/openai/x", "2024-10-21"),
        ("openai", "http://[broken", "https://api.openai.com/v1/chat/completions", "v1"),
        (None, None, "https://unknown.invalid", "v1"),
    ],
)
def test_the_url_is_completed_from_the_vendor(vendor, known, url, version):
    sent = sample(vendor=vendor, url=known, request_model="m")
    assert (sent["request"]["url"], sent["providerApiVersion"]) == (url, version)


def test_a_deck_is_named_by_the_span_else_the_template_else_the_agent():
    prompt = Prompt("greeting", "Greet {name}.", {"name": "Ada"})
    listed = {"tenant": "acme", "trace_id": "other"}
    deck = sample(context=Context("s", agent="a", prompt=prompt, passed_through=listed))["bfMetadata"]
    assert (deck["deckName"], deck["deckContent"]) == ("greeting", "Greet {name}.")
    assert deck["contextVariables"] == {"name": "Ada"}
    assert (deck["attributes"]["tenant"], deck["attributes"]["trace_id"]) == ("acme", TRACE)
    assert sample(context=Context("s", agent="a", prompt=prompt, deck="own"))["bfMetadata"]["deckId"] == "own"


@given(st.sets(st.text("ab.+#é天气", min_size=1, max_size=4), max_size=30))
@example({"天气", "客服", "C++ tutor", "C# tutor", "C tutor", "_", "-", "x" * 300, "x" * 301})
def test_decks_stay_distinct_once_the_server_has_slugged_them(names):
    ids = [sample(context=Context("s", agent="a", deck=name))["bfMetadata"]["deckId"] for name in names]
    assert len({slug(deck_id) for deck_id in ids}) == len(names)
    assert all(0 < len(deck_id) < 100 and slug(deck_id) for deck_id in ids)


def test_a_plain_name_is_its_own_id_and_its_spellings_share_an_ordering_key():
    names = ["Support Bot", "support_bot", "support-bot"]
    sent = payloads("boltfoundry", *(in_deck(name, "A") for name in names))
    assert [json.loads(payload.body)["bfMetadata"]["deckId"] for payload in sent] == names
    assert {payload.ordering_key for payload in sent} == {slug(name) for name in names} == {"support-bot"}


def in_deck(deck, prompt):
    return call(context=Context("s", agent="a", deck=deck), messages=[Message("system", prompt)])


def test_differing_prompts_in_one_deck_are_reported_once():
    diagnostics = Diagnostics()
    renderer = DESTINATIONS["boltfoundry"].make_renderer("boltfoundry", BoltFoundrySettings(), diagnostics)
    for deck, prompt in [("one", "A"), ("two", "B"), ("one", "A"), ("two", "C"), ("two", "D")]:
        renderer.render(in_deck(deck, prompt))
    (hint,) = diagnostics.hints()
    assert "'two'" in hint
    assert "bf.deck.name" in hint


def test_the_memory_of_decks_is_bounded():
    diagnostics = Diagnostics()
    renderer = DESTINATIONS["boltfoundry"].make_renderer("boltfoundry", BoltFoundrySettings(), diagnostics)

    def memory_after(numbers):
        for number in numbers:
            renderer.render(in_deck(f"deck-{number}", "A"))
            renderer.render(in_deck(f"deck-{number}", "B"))
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = memory_after(range(3000)), memory_after(range(3000, 9000))
    finally:
        tracemalloc.stop()
    assert after < 1.5 * before
    assert len(diagnostics.hints()) == 20
