"""Reads usage objects. In the result, input includes cached tokens and output includes reasoning."""

from typing import Any

from msgspec import Struct

from spanferry.model.calls import ModelCall
from spanferry.translation.dialects.values import as_count


class TokenUsage(Struct, gc=False):
    """Token usage is the counts of one call. None means that a count was not reported."""

    input: int | None = None
    output: int | None = None
    cached: int | None = None
    cache_write: int | None = None
    reasoning: int | None = None
    total: int | None = None

    def include_details(self) -> None:
        """Add cached and reasoning tokens to input and output, if the counts show that they are left out."""
        cache, reasoning = (self.cached or 0) + (self.cache_write or 0), self.reasoning or 0
        excess = (self.total or 0) - (self.input or 0) - (self.output or 0)
        if self.input is not None and (cache > self.input or excess in (cache, cache + reasoning)):
            self.input += cache
        if self.output is not None and (reasoning > self.output or excess in (reasoning, cache + reasoning)):
            self.output += reasoning


_ALIASES = {
    "input": "input_tokens prompt_tokens inputTokens promptTokens prompt_token_count promptTokenCount "
    "prompt_eval_count request_tokens input",
    "output": "output_tokens completion_tokens outputTokens completionTokens candidates_token_count "
    "candidatesTokenCount eval_count response_tokens output",
    "cached": "cached_tokens cache_read cache_read_input_tokens cacheReadInputTokens cachedInputTokens "
    "cached_content_token_count cachedContentTokenCount prompt_cache_hit_tokens cache_read_tokens "
    "input_cached_tokens input_cache_read cachedPromptTokens cachedContentTokens",
    "cache_write": "cache_write_tokens cache_creation cache_creation_input_tokens cacheWriteInputTokens "
    "cacheCreationInputTokens cache_creation_tokens input_cache_creation input_cache_write_tokens",
    "reasoning": "reasoning_tokens reasoning reasoningTokens thoughts_token_count thoughtsTokenCount "
    "output_reasoning_tokens output_reasoning thoughtsTokens thoughts_tokens",
    "total": "total_tokens totalTokens total_token_count totalTokenCount",
}
_FIELD_OF = {name: field for field, names in _ALIASES.items() for name in names.split()}
_DETAILS = ("cached", "cache_write", "reasoning")


def add_usage(call: ModelCall, counts: dict[str, Any], *, is_providers: bool = False) -> None:
    """Fill the token counts that the call lacks from a usage object.

    The provider's own object also replaces counts that a library has estimated.
    """
    usage = _read_usage(counts)
    if is_providers and usage.input and usage.output and call.input_tokens != usage.input:
        call.input_tokens, call.output_tokens = usage.input, usage.output
    cache = (usage.cached or 0) + (usage.cache_write or 0)
    # A library that copied the provider's own count has left out what the provider leaves out.
    if call.input_tokens is None or call.input_tokens + cache == usage.input:
        call.input_tokens = usage.input
    if call.output_tokens is None or call.output_tokens + (usage.reasoning or 0) == usage.output:
        call.output_tokens = usage.output
    if call.cached_tokens is None:
        call.cached_tokens = usage.cached
    if call.cache_write_tokens is None:
        call.cache_write_tokens = usage.cache_write
    if call.reasoning_tokens is None:
        call.reasoning_tokens = usage.reasoning
    if call.input_tokens == usage.input and call.output_tokens == usage.output:
        add_uncounted(call, usage.total)


def add_uncounted(call: ModelCall, total: int | None) -> None:
    """Add the tokens that only the total shows. Claude's counts leave out the cache, and others' thinking."""
    if total is None or call.input_tokens is None or call.output_tokens is None:
        return
    if (excess := total - call.input_tokens - call.output_tokens) <= 0:
        return
    if call.vendor == "bedrock" or "claude" in call.model:
        call.input_tokens += excess
    else:
        call.output_tokens += excess


def is_cache_hit(counts: dict[str, Any]) -> bool:
    """Return whether LangChain's usage object is that of a reply from its cache, whose cost it zeroes."""
    return counts.get("total_cost") == 0


def _read_usage(counts: dict[str, Any]) -> TokenUsage:
    usage = TokenUsage()
    for key, value in counts.items():
        if isinstance(value, dict):
            if key.endswith(("details", "Details")):
                for name, detail in value.items():
                    if detail is not None and (field := _FIELD_OF.get(name)) in _DETAILS:
                        setattr(usage, field, as_count(detail))
        elif value is not None and (field := _FIELD_OF.get(key)):
            setattr(usage, field, as_count(value))
    if usage.input is not None:  # Gemini counts apart what its own tools add to the prompt
        usage.input += (
            as_count(counts.get("tool_use_prompt_token_count") or counts.get("toolUsePromptTokenCount")) or 0
        )
    if "input" in counts or "output" in counts:
        _add_up_langfuse(usage, counts)
    elif usage.cached or usage.cache_write or usage.reasoning:
        if usage.total is None and usage.input is not None and _is_anthropic(counts):
            usage.input += (usage.cached or 0) + (usage.cache_write or 0)
        else:
            usage.include_details()
    return usage


def _is_anthropic(counts: dict[str, Any]) -> bool:
    return "input_tokens" in counts and (
        "cache_read_input_tokens" in counts or "cache_creation_input_tokens" in counts
    )


def _add_up_langfuse(usage: TokenUsage, counts: dict[str, Any]) -> None:
    """Sum Langfuse's counts. Each token is under one key, whose name says if it is input or output."""
    if as_count(counts.get("total")) == (usage.input or 0) + (usage.output or 0):
        return  # the application gave counts that hold their details already
    for side in ("input", "output"):
        terms = [n for key, value in counts.items() if side in key and (n := as_count(value)) is not None]
        if terms:
            setattr(usage, side, sum(terms))
