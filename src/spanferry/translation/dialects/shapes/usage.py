"""Blocks of token counts. In the result, input includes cached tokens and output includes reasoning."""

from typing import Any

from msgspec import Struct

from spanferry.model.calls import ModelCall
from spanferry.translation.dialects.values import as_count


class Usage(Struct, gc=False):
    input: int | None = None
    output: int | None = None
    cached: int | None = None
    cache_write: int | None = None
    reasoning: int | None = None
    total: int | None = None

    def include_details(self) -> None:
        """Adds the details to their sums where the counts themselves show that they were left out."""
        cache, reasoning = (self.cached or 0) + (self.cache_write or 0), self.reasoning or 0
        excess = (self.total or 0) - (self.input or 0) - (self.output or 0)
        if self.input is not None and (cache > self.input or excess in (cache, cache + reasoning)):
            self.input += cache
        if self.output is not None and (reasoning > self.output or excess in (reasoning, cache + reasoning)):
            self.output += reasoning


_ROWS = {
    "input": "input_tokens prompt_tokens inputTokens promptTokens prompt_token_count promptTokenCount "
    "prompt_eval_count request_tokens input",
    "output": "output_tokens completion_tokens outputTokens completionTokens candidates_token_count "
    "candidatesTokenCount eval_count response_tokens output",
    "cached": "cached_tokens cache_read cache_read_input_tokens cacheReadInputTokens cachedInputTokens "
    "cached_content_token_count cachedContentTokenCount prompt_cache_hit_tokens cache_read_tokens "
    "input_cached_tokens input_cache_read cachedPromptTokens",
    "cache_write": "cache_write_tokens cache_creation cache_creation_input_tokens cacheWriteInputTokens "
    "cacheCreationInputTokens cache_creation_tokens input_cache_creation input_cache_write_tokens",
    "reasoning": "reasoning_tokens reasoning reasoningTokens thoughts_token_count thoughtsTokenCount "
    "output_reasoning_tokens output_reasoning",
    "total": "total_tokens totalTokens total_token_count totalTokenCount",
}
_COUNTS = {name: count for count, names in _ROWS.items() for name in names.split()}
_DETAILS = ("cached", "cache_write", "reasoning")


def add_usage(call: ModelCall, block: dict[str, Any]) -> None:
    """Fills the counts that the call lacks."""
    usage = _read_usage(block)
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


def _read_usage(block: dict[str, Any]) -> Usage:
    usage = Usage()
    for key, value in block.items():
        if isinstance(value, dict):
            if key.endswith(("details", "Details")):
                for name, detail in value.items():
                    if detail is not None and (count := _COUNTS.get(name)) in _DETAILS:
                        setattr(usage, count, as_count(detail))
        elif value is not None and (count := _COUNTS.get(key)):
            setattr(usage, count, as_count(value))
    if "input" in block or "output" in block:
        _add_up_langfuse(usage, block)
    elif usage.cached or usage.cache_write or usage.reasoning:
        if usage.total is None and usage.input is not None and _is_anthropic(block):
            usage.input += (usage.cached or 0) + (usage.cache_write or 0)
        else:
            usage.include_details()
    return usage


def _is_anthropic(block: dict[str, Any]) -> bool:
    return "input_tokens" in block and (
        "cache_read_input_tokens" in block or "cache_creation_input_tokens" in block
    )


def _add_up_langfuse(usage: Usage, block: dict[str, Any]) -> None:
    """Langfuse counts each token under one key, and a key's name says on which side it belongs."""
    for side in ("input", "output"):
        counts = [
            count for key, value in block.items() if side in key and (count := as_count(value)) is not None
        ]
        if counts:
            setattr(usage, side, sum(counts))
