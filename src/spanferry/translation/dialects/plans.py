"""Parse plans, which say from a span's keys alone which of them hold which fields.

Spans from one place in a program have the same keys, so a plan is made once and then looked up.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from zlib import crc32

from msgspec import Struct

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import CallLinks, FrameworkFacts
from spanferry.model.telemetry import OPEN_SPAN, Attributes, Span
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects.dialect import Dialect, FlattenedKey, KeyNames, KeyTable, SpanType
from spanferry.translation.dialects.flattened import KeyLayout, layout_of
from spanferry.translation.dialects.registry import DIALECTS, METADATA_KEYS
from spanferry.translation.dialects.shapes.parameters import ParameterSpec, parameter_named
from spanferry.translation.dialects.spellings import (
    guess_context_keys,
    guess_step_keys,
    telling_keys,
    with_guesses,
)

_MAX_CACHED_KEYS = 50_000
_CONTEXT_FIELDS = (
    *("session", "fallback_session", "user", "fallback_user", "agent", "agent_id"),
    *("metadata", "deck", "pass_through"),
)
_REPLY_FIELDS = ("choices", "response", "reply_tool_calls")
_PROMPT_FIELDS = ("prompt_name", "prompt_template", "prompt_variables")


class ParsePlan(Struct, frozen=True, kw_only=True):
    """A parse plan says how to read every span that has a given scope and set of keys."""

    keys: KeyTable  # only those that the span has
    telling_keys: KeyTable  # those of them from which the span's type may be inferred
    layouts: Mapping[str, KeyLayout]  # of its flattened keys
    parameters: Sequence[tuple[str, ParameterSpec]]
    span_types: Sequence[tuple[str, Mapping[str, SpanType]]]
    classifiers: Sequence[Callable[[Span], SpanType | None]]
    unpack: Callable[[Span], Attributes] | None
    facts: Callable[[Span], FrameworkFacts | None] | None
    links: Callable[[Attributes], CallLinks] | None
    postprocessors: Sequence[Callable[[ModelCall, Attributes], None]]
    run_postprocessors: Sequence[Callable[[ToolRun, Span], None]]
    reply_keys: KeyNames  # those that may hold the whole reply in one value
    key_style: str  # a checksum of the key that names the model asked for
    has_context: bool
    has_prompt: bool
    still_open: bool
    # The rest combines the options of the span's dialects.
    dialect: str | None
    content_switch: str | None
    framework: str | None
    result_envelope: str | None
    omits_cache_for: KeyNames
    names_agent_spans: bool
    serialises_parts: bool
    exceptions_are_final: bool
    marks_whole_replies: bool
    flattens_messages: bool
    generates_session_ids: bool
    may_start_stream: bool


class ParsePlanner:
    """The planner makes parse plans from the dialects and the user's own keys, and caches them."""

    def __init__(self, names: AttributeNames) -> None:
        self._custom_keys = KeyTable(
            session=names.session,
            user=names.user,
            agent=names.agent,
            response_model=names.model,
            request_model=names.model,
            input_tokens=names.input_tokens,
            output_tokens=names.output_tokens,
            cached_tokens=names.cached_tokens,
            reasoning_tokens=names.reasoning_tokens,
            request=names.prompt,
            response=names.reply,
            tool_name=names.tool_name,
            tool_arguments=names.tool_arguments,
            tool_result=names.tool_result,
            pass_through=names.pass_through,
        )
        self._tables: dict[tuple[int, ...], Sequence[tuple[str, KeyNames]]] = {}
        self._plans: dict[KeyNames, ParsePlan] = {}
        self._cached_keys = 0

    def plan(self, scope: str, attributes: Attributes, first: tuple[Dialect, ...] = ()) -> ParsePlan:
        """Return the plan. `first` has the dialects of a kind of record, which `scope` must then name."""
        signature = (scope, *attributes)
        plan = self._plans.get(signature)
        if plan is None:
            plan = self._make(scope, [key for key in attributes if isinstance(key, str)], first)
            self._cached_keys += len(signature) + 20  # a plan weighs about as much as 20 keys
            if self._cached_keys > _MAX_CACHED_KEYS:
                self._plans, self._cached_keys = {}, 0
            else:
                self._plans[signature] = plan
        return plan

    def _make(self, scope: str, keys: list[str], first: tuple[Dialect, ...]) -> ParsePlan:
        lines = "\n" + "\n".join(keys)
        dialects = [*first]
        dialects += [
            d
            for d in DIALECTS
            if _prefix_pattern(d.key_prefixes).search(lines) or scope.startswith(d.scope_prefixes)
            if d not in first
        ]
        found, layouts = _find_keys(self._candidate_keys(dialects), keys, lines)
        named = [dialect for dialect in dialects if dialect.name]
        name = named[0].name if named else "custom" if self._has_custom_step(found) else None
        self._prefer_custom_content(found)
        stated = with_guesses(found, guess_context_keys(keys, found, is_about_ai=name is not None))
        found = with_guesses(stated, guess_step_keys(keys, stated)) if name else stated
        return ParsePlan(
            keys=KeyTable(**found),
            telling_keys=KeyTable(**telling_keys(stated, found)),
            layouts=layouts,
            parameters=_parameters(found.get("parameter", ())),
            span_types=[(key, types) for d in dialects for key, types in d.span_types.items() if key in keys],
            classifiers=[d.classify for d in dialects if d.classify],
            unpack=next((d.unpack for d in dialects if d.unpack), None),
            facts=next((d.facts for d in dialects if d.facts), None),
            links=next((d.links for d in dialects if d.links), None),
            postprocessors=[d.postprocess for d in dialects if d.postprocess],
            run_postprocessors=[d.postprocess_run for d in dialects if d.postprocess_run],
            reply_keys=tuple(
                key for field in _REPLY_FIELDS for key in found.get(field, ()) if key not in layouts
            ),
            key_style=_key_style(stated),
            has_context=any(field in found for field in _CONTEXT_FIELDS + _PROMPT_FIELDS),
            has_prompt=any(field in found for field in _PROMPT_FIELDS),
            still_open=OPEN_SPAN in keys,
            dialect=name,
            content_switch=_content_switch(named, scope),
            framework=next((d.framework for d in named if d.framework), None),
            result_envelope=next((d.result_envelope for d in named if d.result_envelope), None),
            omits_cache_for=next((d.omits_cache_for for d in named if d.omits_cache_for), ()),
            names_agent_spans=any(d.names_agent_spans for d in named),
            serialises_parts=any(d.serialises_parts for d in named),
            exceptions_are_final=any(d.exceptions_are_final for d in named),
            marks_whole_replies=any(d.marks_whole_replies for d in named),
            flattens_messages=any(d.flattens_messages for d in named),
            generates_session_ids=any(d.generates_session_ids for d in named),
            may_start_stream=any(d.stream_start_key in keys for d in named),
        )

    def _has_custom_step(self, found: Mapping[str, KeyNames]) -> bool:
        fields = ("request_model", "request", "tool_name")
        return any(field in found and getattr(self._custom_keys, field) for field in fields)

    def _prefer_custom_content(self, found: dict[str, KeyNames]) -> None:
        """Drop the keys that would be read before the user's own prompt or reply, which are whole bodies."""
        for field, rivals in (("request", ("messages",)), ("response", ("choices", "reply_text"))):
            if field in found and found[field][0] in getattr(self._custom_keys, field):
                for rival in rivals:
                    found.pop(rival, None)

    def _candidate_keys(self, dialects: Sequence[Dialect]) -> Sequence[tuple[str, KeyNames]]:
        signature = tuple(map(id, dialects))
        table = self._tables.get(signature)
        if table is None:
            table = [
                (field, candidates)
                for field in KeyTable.__struct_fields__
                if (candidates := self._keys_in_order(field, dialects))
            ]
            if len(self._tables) < 256:
                self._tables[signature] = table
        return table

    def _keys_in_order(self, field: str, dialects: Sequence[Dialect]) -> KeyNames:
        """Return a field's keys in the order to try them: the user's own, each dialect's, then metadata."""
        prefixes = [prefix for dialect in dialects for prefix in dialect.metadata_prefixes]
        custom: KeyNames = getattr(self._custom_keys, field)
        keys = [*custom, *(key for dialect in dialects for key in getattr(dialect.keys, field))]
        return (
            *keys,
            *(prefix + name for name in (*custom, *getattr(METADATA_KEYS, field)) for prefix in prefixes),
        )


def _find_keys(
    table: Iterable[tuple[str, KeyNames]], keys: list[str], lines: str
) -> tuple[dict[str, KeyNames], dict[str, KeyLayout]]:
    """Return each field's keys that the span has, and the layouts of the flattened ones.

    `lines` is all of `keys` in one string, each after a newline, which is fast to search for a prefix.
    """
    present = set(keys)
    found: dict[str, KeyNames] = {}
    layouts: dict[str, KeyLayout] = {}
    for field, candidates in table:
        matching: list[str] = []
        for key in candidates:
            if isinstance(key, FlattenedKey):
                layout = layout_of(key, keys) if "\n" + key in lines else None
                # Variables are flattened by name, and all else by index.
                if isinstance(layout, dict if field == "prompt_variables" else list):
                    layouts[key] = layout
                    matching.append(key)
            elif key in present:
                matching.append(key)
            elif "*" in key:
                matching += filter(_key_pattern(key).fullmatch, keys)
        if matching:
            found[field] = tuple(dict.fromkeys(matching))
    return found, layouts


def _content_switch(dialects: Iterable[Dialect], scope: str) -> str | None:
    """Return the first switch that works for this scope. Some tools' exports keep no scope."""
    own = (dialect for dialect in dialects if not scope or scope.startswith(dialect.switch_scopes))
    return next((dialect.content_switch for dialect in own if dialect.content_switch), None)


def _key_style(found: Mapping[str, KeyNames]) -> str:
    """Return what differs between two instrumentations, but not between the calls of one."""
    first, *_ = found.get("request_model", ("",))
    return f"{crc32(first.encode(errors='replace')):x}"


def _parameters(keys: KeyNames) -> list[tuple[str, ParameterSpec]]:
    named = ((key, parameter_named(key) or parameter_named(key.rpartition(".")[2])) for key in keys)
    return [(key, parameter) for key, parameter in named if parameter]


@cache
def _key_pattern(key: str) -> re.Pattern[str]:
    return re.compile(re.escape(key).replace(r"\*", r"[^.\n]+"))


@cache
def _prefix_pattern(prefixes: KeyNames) -> re.Pattern[str]:
    return re.compile(
        "\n(?:" + ("|".join(_key_pattern(prefix).pattern for prefix in prefixes) or "(?!)") + ")"
    )
