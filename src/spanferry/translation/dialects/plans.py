"""Works out, from a span's keys alone, which of them hold which facts.

Spans from one place in a program have the same keys, so a plan is made once and then looked up.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache

from msgspec import Struct

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes, Span
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects.dialect import Dialect, Flattened, Keys, Kind, Names
from spanferry.translation.dialects.flattened import Layout, layout_of
from spanferry.translation.dialects.registry import DIALECTS, METADATA
from spanferry.translation.dialects.shapes.parameters import Parameter, parameter_named

_OPEN = "spanferry.open"  # marks the exporter's snapshot of a span that has not ended
_MAX_REMEMBERED_KEYS = 50_000
_CONTEXT_FACTS = ("session", "user", "agent", "metadata", "deck", "pass_through")
_PROMPT_FACTS = ("prompt_name", "prompt_template", "prompt_variables")
_OBJECT_FACTS = ("prompt_variables", "usage", "parameters")  # flattened by name; the rest by index


class Plan(Struct, frozen=True, kw_only=True):
    keys: Keys  # only those that the span has
    layouts: Mapping[str, Layout]  # of its Flattened keys
    parameters: Sequence[tuple[str, Parameter]]
    kinds: Sequence[tuple[str, Mapping[str, Kind]]]
    classifiers: Sequence[Callable[[Span], Kind | None]]
    amendments: Sequence[Callable[[ModelCall, Attributes], None]]
    has_context: bool
    has_prompt: bool
    still_open: bool
    # The rest is what the span's dialects say, taken together.
    dialect: str | None
    content_switch: str | None
    framework: str | None
    result_envelope: str | None
    names_agent_spans: bool
    serialises_blocks: bool
    exceptions_are_final: bool


class Planner:
    def __init__(self, names: AttributeNames) -> None:
        self._own = Keys(
            session=names.session,
            user=names.user,
            agent=names.agent,
            response_model=names.model,
            request_model=names.model,
            input_tokens=names.input_tokens,
            output_tokens=names.output_tokens,
            cached_tokens=names.cached_tokens,
            reasoning_tokens=names.reasoning_tokens,
            pass_through=names.pass_through,
        )
        self._tables: dict[Names, Sequence[tuple[str, Names]]] = {}
        self._plans: dict[Names, Plan] = {}
        self._remembered_keys = 0

    def plan(self, scope: str, attributes: Attributes) -> Plan:
        signature = (scope, *attributes)
        plan = self._plans.get(signature)
        if plan is None:
            plan = self._make(scope, [key for key in attributes if isinstance(key, str)])
            self._remembered_keys += len(signature) + 20  # a plan weighs about as much as 20 keys
            if self._remembered_keys > _MAX_REMEMBERED_KEYS:
                self._plans, self._remembered_keys = {}, 0
            else:
                self._plans[signature] = plan
        return plan

    def _make(self, scope: str, keys: list[str]) -> Plan:
        lines = "\n" + "\n".join(keys)
        spoken = [d for d in DIALECTS if _marks(d.marks).search(lines) or scope.startswith(d.scopes)]
        found, layouts = _find(self._table(spoken), keys, lines)
        named = [dialect for dialect in spoken if dialect.name]
        return Plan(
            keys=Keys(**found),
            layouts=layouts,
            parameters=_parameters(found.get("parameter", ())),
            kinds=[(key, kinds) for d in spoken for key, kinds in d.kinds.items() if key in keys],
            classifiers=[d.classify for d in spoken if d.classify],
            amendments=[d.amend for d in spoken if d.amend],
            has_context=any(fact in found for fact in _CONTEXT_FACTS + _PROMPT_FACTS),
            has_prompt=any(fact in found for fact in _PROMPT_FACTS),
            still_open=_OPEN in keys,
            dialect=named[0].name if named else "custom" if "request_model" in found else None,
            content_switch=next((d.content_switch for d in named if d.content_switch), None),
            framework=next((d.framework for d in named if d.framework), None),
            result_envelope=next((d.result_envelope for d in named if d.result_envelope), None),
            names_agent_spans=any(d.names_agent_spans for d in named),
            serialises_blocks=any(d.serialises_blocks for d in named),
            exceptions_are_final=any(d.exceptions_are_final for d in named),
        )

    def _table(self, spoken: Sequence[Dialect]) -> Sequence[tuple[str, Names]]:
        signature = tuple(dialect.name for dialect in spoken)
        table = self._tables.get(signature)
        if table is None:
            table = [
                (fact, wanted) for fact in Keys.__struct_fields__ if (wanted := self.order(fact, spoken))
            ]
            if len(self._tables) < 256:
                self._tables[signature] = table
        return table

    def order(self, fact: str, dialects: Sequence[Dialect] = DIALECTS) -> Names:
        """The keys of a fact as they are tried: the user's own, each dialect's, and then metadata."""
        prefixes = [prefix for dialect in dialects for prefix in dialect.metadata_prefixes]
        own: Names = getattr(self._own, fact)
        keys = [*own, *(key for dialect in dialects for key in getattr(dialect.keys, fact))]
        return (*keys, *(prefix + name for name in (*own, *getattr(METADATA, fact)) for prefix in prefixes))


def _find(
    table: Iterable[tuple[str, Names]], keys: list[str], lines: str
) -> tuple[dict[str, Names], dict[str, Layout]]:
    present = set(keys)
    found: dict[str, Names] = {}
    layouts: dict[str, Layout] = {}
    for fact, wanted in table:
        held: list[str] = []
        for key in wanted:
            if isinstance(key, Flattened):
                layout = layout_of(key, keys) if "\n" + key in lines else None
                if isinstance(layout, dict if fact in _OBJECT_FACTS else list):
                    layouts[key] = layout
                    held.append(key)
            elif key in present:
                held.append(key)
            elif "*" in key:
                held += filter(_pattern(key).fullmatch, keys)
        if held:
            found[fact] = tuple(dict.fromkeys(held))
    return found, layouts


def _parameters(keys: Names) -> list[tuple[str, Parameter]]:
    named = ((key, parameter_named(key.rpartition(".")[2])) for key in keys)
    return [(key, parameter) for key, parameter in named if parameter]


@cache
def _pattern(key: str) -> re.Pattern[str]:
    return re.compile(re.escape(key).replace(r"\*", r"[^.\n]+"))


@cache
def _marks(marks: Names) -> re.Pattern[str]:
    return re.compile("\n(?:" + ("|".join(_pattern(mark).pattern for mark in marks) or "(?!)") + ")")
