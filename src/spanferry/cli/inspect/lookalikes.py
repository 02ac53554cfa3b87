"""Spans that a user may take for a call, though no dialect does."""

import re

from spanferry.model.parsed import Parsed, ParsedSpan
from spanferry.model.telemetry import Batch, Span

_ADDRESS_KEYS = ("url.full", "http.url", "url.path", "http.target")
_MODEL_ROUTE = re.compile(
    r"(/completions|/v1/messages|/v1/responses|/embeddings|[gG]enerateContent|/converse(-stream)?)(\?|$)"
)
_MODEL_KEY = re.compile(r"(^|[._])(gen_ai|llm|model|prompt|completion|tokens)([._]|$)")
_MAX_KEYS_NAMED = 3


def remark_on_lookalikes(batch: Batch, parsed: list[Parsed]) -> None:
    """Note why such spans are no call. Their attributes are gone after parsing, so this is a hook there."""
    for span, own in zip(batch.spans, parsed, strict=False):
        if isinstance(own, ParsedSpan) and not (own.step or own.remark):
            own.remark = _resemblance(span, is_known=own.dialect is not None)


def _resemblance(span: Span, *, is_known: bool) -> str | None:
    if any(_MODEL_ROUTE.search(str(span.attributes.get(key, ""))) for key in _ADDRESS_KEYS):
        return "only an HTTP request to a model; calls come from the spans of an LLM instrumentation"
    if not is_known and (keys := [key for key in span.attributes if _MODEL_KEY.search(key)]):
        return f"it has {', '.join(keys[:_MAX_KEYS_NAMED])}, of which no dialect makes a call"
    return None
