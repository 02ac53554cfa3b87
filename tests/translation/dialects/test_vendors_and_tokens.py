"""The vendor, the model's name and the token counts of a call, where the span's values disagree."""

import pytest

from tests.support.translating import chat, only_call, span


@pytest.mark.parametrize(
    ("address", "provider", "model", "expected"),
    [
        ("api.groq.com", "openai", "llama-3.3-70b", ("groq", "llama-3.3-70b")),
        ("api.groq.com", "openai", "groq/llama-3.3-70b", ("groq", "llama-3.3-70b")),
        ("openrouter.ai", "openai", "anthropic/claude-sonnet-4", ("openrouter", "anthropic/claude-sonnet-4")),
        ("shop.openai.azure.com", "openai", "shop-prod", ("azure", "shop-prod")),
        ("localhost:11434", "openai", "llama3.2", ("ollama", "llama3.2")),
        ("gateway.example", "openai", "Anthropic/claude-sonnet-4", ("anthropic", "claude-sonnet-4")),
        (None, None, "meta-llama/Llama-3-8B", ("unknown", "meta-llama/Llama-3-8B")),
        (None, None, "vertex_ai/publishers/google/models/gemini-2.5-pro", ("google", "gemini-2.5-pro")),
        (None, None, "models/gemini-2.5-pro", ("google", "gemini-2.5-pro")),
        (None, "api.groq.com", "llama-3.3-70b", ("groq", "llama-3.3-70b")),
        (None, "openai.corp.internal", "claude-sonnet-4", ("anthropic", "claude-sonnet-4")),
        (None, "llm.corp.eu", "gpt-4o", ("openai", "gpt-4o")),
        (None, "acme.chat", "gpt-4o", ("acme", "gpt-4o")),
        (None, "gcp.gen_ai", "custom", ("google", "custom")),
    ],
)
def test_the_vendor_is_that_of_the_address_then_the_route_then_the_span_then_the_model(
    address, provider, model, expected
):
    names = {"server.address": address, "gen_ai.provider.name": provider, "gen_ai.request.model": model}
    call = only_call(chat(names))
    assert (call["llm.vendor"], call["llm.model"]) == expected


@pytest.mark.parametrize(
    ("model", "total", "tokens"),
    [
        ("gemini-2.5-pro", 918, (11, 907)),
        ("claude-sonnet-4", 918, (911, 7)),
        ("gemini-2.5-pro", 18, (11, 7)),
        ("gemini-2.5-pro", 7, (11, 7)),
    ],
)
def test_tokens_that_only_the_total_shows_are_added(model, total, tokens):
    call = only_call(chat({"gen_ai.request.model": model, "gen_ai.usage.total_tokens": total}))
    assert (call["llm.usage.input_tokens"], call["llm.usage.output_tokens"]) == tokens


def test_the_providers_own_counts_replace_a_librarys_estimate():
    usage = {"prompt_tokens": 160, "completion_tokens": 20}
    response = {"object": "chat.completion", "choices": [{"message": {"content": "Four."}}], "usage": usage}
    estimates = {"llm.token_count.prompt": 500, "llm.token_count.completion": 230}
    call = only_call(span({"openinference.span.kind": "LLM", "output.value": response, **estimates}))
    assert (call["llm.usage.input_tokens"], call["llm.usage.output_tokens"]) == (160, 20)
