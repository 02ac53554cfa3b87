"""Spans that a user may take for a call, though no dialect does."""

import re

from spanferry.model.parsed import ParsedSpan
from spanferry.model.telemetry import Batch, Span
from spanferry.translation.stages import Finder, Seen

_ADDRESS_KEYS = ("url.full", "http.url", "url.path", "http.target")
_MODEL_ROUTE = re.compile(
    r"(/completions|/v1/messages|/v1/responses|/embeddings|[gG]enerateContent|/converse(-stream)?)(\?|$)"
)
_MODEL_KEY = re.compile(r"(^|[._])(gen_ai|llm|model|prompt|completion|tokens)([._]|$)")
_MAX_KEYS_NAMED = 3


class RemarkingFinder(Finder):
    """Looks at the attributes while they are still at hand."""

    def read(self, batch: Batch) -> list[Seen]:
        found = super().read(batch)
        for span, seen in zip(batch.spans, found, strict=False):
            if isinstance(seen, ParsedSpan) and not (seen.step or seen.remark):
                seen.remark = _resemblance(span, is_known=seen.dialect is not None)
        return found


def _resemblance(span: Span, *, is_known: bool) -> str | None:
    if any(_MODEL_ROUTE.search(str(span.attributes.get(key, ""))) for key in _ADDRESS_KEYS):
        return "only an HTTP request to a model; calls come from the spans of an LLM instrumentation"
    if not is_known and (keys := [key for key in span.attributes if _MODEL_KEY.search(key)]):
        return f"it has {', '.join(keys[:_MAX_KEYS_NAMED])}, of which no dialect makes a call"
    return None
