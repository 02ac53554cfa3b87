"""Takes an agent's own prompts out of a recording, and the spans that only time its internals."""

import json
import os
import re

from tests.recorder.evidence import records_in

_OWN_WORDS = "The agent's own words."
_SHORTEST_PROMPT = 40
_PROMPT_KEYS = {"text", "content", "description", "instructions", "system"}
_TAGGED = re.compile(r"\s*<([\w -]+)>(.*)</\1>\s*", re.DOTALL)
_SPAN_LEVELS = ("resourceSpans", "scopeSpans", "spans")


class OwnPrompts:
    """The texts that an agent added to its requests: all but the scripted ones and the tools' results."""

    def __init__(self, documents, scripted, results):
        between = re.compile("|".join(map(re.escape, sorted(scripted, key=len, reverse=True))))
        texts = {text for document in documents for text in _prompt_values(document)} - set(results)
        pieces = {piece.strip() for text in texts for piece in between.split(_inside_tags(text))}
        self._spellings = {}  # by how they begin
        for piece in pieces:
            for spelling in _spellings(piece) if len(piece) >= _SHORTEST_PROMPT else ():
                self._spellings.setdefault(spelling[:_SHORTEST_PROMPT], set()).add(spelling)
        self._beginnings = re.compile("|".join(map(re.escape, self._spellings)) or "(?!)")

    def replaced_in(self, node):
        if isinstance(node, dict):
            return {key: self.replaced_in(child) for key, child in node.items()}
        if isinstance(node, list):
            return list(map(self.replaced_in, node))
        return self._replaced(node) if isinstance(node, str) else node

    def _replaced(self, text):
        """Telemetry may hold only the start of a prompt, so a match is as long as it happens to be."""
        kept, position = [], 0
        while found := self._beginnings.search(text, position):
            rest = text[found.start() :]
            length = max(_shared_length(rest, whole) for whole in self._spellings[found[0]])
            kept += [text[position : found.start()], _OWN_WORDS]
            position = found.start() + len(rest[:length].rstrip("\\"))
        return "".join(kept) + text[position:]


def _shared_length(one, other):
    return len(os.path.commonprefix([one, other]))  # noqa: RUF071 (these are texts, not paths)


def _prompt_values(node, key=None):
    if isinstance(node, str) and key in _PROMPT_KEYS:
        yield node
    elif isinstance(node, dict):
        for name, child in node.items():
            yield from _prompt_values(child, name)
    elif isinstance(node, list):
        for child in node:
            yield from _prompt_values(child, key)


def _inside_tags(text):
    """The tags stay, because they tell an agent's notes from what its user wrote."""
    return tagged[2] if (tagged := _TAGGED.fullmatch(text)) else text


def _spellings(text):
    """Yield the text as it is, in JSON, and in JSON inside JSON."""
    for _ in range(3):
        yield text
        text = json.dumps(text, ensure_ascii=False)[1:-1]


def without_internal_spans(exports, matters):
    """Return trace exports with only the spans that matter, and their ancestors."""
    spans = {span["spanId"]: span for span in records_in(exports, *_SPAN_LEVELS)}
    wanted = set()
    for span in filter(matters, spans.values()):
        ancestor = span
        while ancestor:
            wanted.add(ancestor["spanId"])
            ancestor = spans.get(ancestor.get("parentSpanId"))
    return _keeping(exports, _SPAN_LEVELS, wanted)


def _keeping(nodes, levels, span_ids):
    if not levels:
        return [span for span in nodes if span["spanId"] in span_ids]
    pruned = ((node, _keeping(node[levels[0]], levels[1:], span_ids)) for node in nodes)
    return [node | {levels[0]: children} for node, children in pruned if children]
