"""Decides which deck a call belongs to, and what that deck's prompt is."""

import re
from functools import lru_cache
from typing import Any

from msgspec import Struct

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import UNKNOWN, ModelCall, Prompt
from spanferry.model.ids import derive_span_id

_MAX_REMEMBERED = 2000
_MAX_WARNINGS = 20  # leaves room in the diagnostics for other hints
_MAX_SLUG = 80
_NO_PROMPT = Prompt()
_NOT_SLUG = re.compile(r"[^a-z0-9]+")
_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.I)
_MIN_ID_LENGTH = 12  # a shorter session id may be part of a name by chance
_PLAIN = re.compile(r"[A-Za-z0-9 _-]+")  # of such a name, a slug loses only case and the kind of separator


class Deck(Struct, rename="camel", gc=False):
    """A deck is a group of samples that share a prompt. It is sent as a payload's `bfMetadata`.

    The server reads the id, and its documentation asks for the name and the content.
    """

    deck_id: str
    deck_name: str
    deck_content: str
    context_variables: dict[str, Any]
    attributes: dict[str, Any]

    @property
    def slug(self) -> str:
        """The slug is the form of the id by which the server finds the deck."""
        return _slug(self.deck_id)


class DeckResolver:
    """A resolver finds each call's deck, and warns when one deck gets differing prompts."""

    def __init__(self, exporter: str, diagnostics: Diagnostics) -> None:
        self._exporter = exporter
        self._diagnostics = diagnostics
        self._first_prompts: dict[str, int] = {}  # slug -> hash
        self._warned: set[str] = set()

    def resolve(self, call: ModelCall) -> Deck:
        context = call.context
        prompt = context.prompt or _NO_PROMPT
        name = context.deck or _lasting_name(call, prompt)
        attributes = {"trace_id": call.trace_id, "span_id": call.span_id}
        if context.passed_through:
            attributes = context.passed_through | attributes
        content = prompt.template or "\n\n".join([m.text for m in call.messages if m.role == "system"])
        deck = Deck(_deck_id(name), name, content, prompt.variables or {}, attributes)
        self._compare_with_first(deck)
        return deck

    def _compare_with_first(self, deck: Deck) -> None:
        slug, prompt = deck.slug, hash(deck.deck_content)
        if self._first_prompts.setdefault(slug, prompt) == prompt:
            if len(self._first_prompts) > _MAX_REMEMBERED:
                del self._first_prompts[next(iter(self._first_prompts))]
        elif slug not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(slug)
            self._diagnostics.hint(
                f"{self._exporter}: the deck {deck.deck_name[:_MAX_SLUG]!r} gets differing prompts, and a "
                "deck keeps its first for ever; set the span attribute bf.deck.name to give each its own"
            )


def _lasting_name(call: ModelCall, prompt: Prompt) -> str:
    """Return the prompt's name, else the agent's, but none that is an id of this run. Decks are permanent."""
    if prompt.name and prompt.template:  # a stored prompt, whose name may be an id that lasts
        return prompt.name
    session = call.context.session_id or call.trace_id
    for name in (prompt.name, call.context.agent, call.origin.service):
        if name and not (_UUID.search(name) or (len(session) >= _MIN_ID_LENGTH and session in name)):
            return name
    return UNKNOWN


@lru_cache(maxsize=256)
def _deck_id(name: str) -> str:
    """Return the name, to match an existing deck, or a slug and a hash if its slug could be another's."""
    slug = _slug(name)
    if slug and len(name) <= _MAX_SLUG and _PLAIN.fullmatch(name):
        return name
    return f"{slug[:_MAX_SLUG].rstrip('-') or 'deck'}-{derive_span_id(name)[:10]}"


@lru_cache(maxsize=256)
def _slug(name: str) -> str:
    return _NOT_SLUG.sub("-", name.lower()).strip("-")
