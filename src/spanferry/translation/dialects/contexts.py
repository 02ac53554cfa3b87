"""Reads a span's session, user, agent and prompt, and a resource's application and machine."""

import re
from typing import Any

import msgspec

from spanferry.model.calls import Context, Origin, Prompt
from spanferry.model.telemetry import Attributes, Span
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects.dialect import FlattenedKey, GuessedKey, KeyNames, KeyTable
from spanferry.translation.dialects.embedded_json import DECODE_ERRORS, load, load_partial
from spanferry.translation.dialects.flattened import unflatten
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.registry import METADATA_KEYS
from spanferry.translation.dialects.values import (
    as_count,
    as_dict,
    as_name,
    as_text,
    first_name,
    first_value,
    json_safe,
)

_ORIGIN_NAMES = {
    "service": ("service.name",),
    "host_name": ("host.name",),
    "host_arch": ("host.arch",),
    "os_name": ("os.name", "os.type"),
    "os_version": ("os.version",),
    "runtime_name": ("process.runtime.name",),
    "runtime_version": ("process.runtime.version",),
}
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_OS_THREAD = re.compile(r"\d+$|(MainThread|main|Thread|ThreadPoolExecutor|ForkJoinPool|worker|pool)\b")
_CPU_COUNT = "host.cpu.count"
ORIGIN_KEYS = frozenset({_CPU_COUNT}.union(*_ORIGIN_NAMES.values()))


class ContextReader:
    """A context reader finds the `Context` in a span's attributes and in its free-form metadata."""

    def __init__(self, names: AttributeNames) -> None:
        self._metadata_keys = KeyTable(
            session=names.session + METADATA_KEYS.session,
            user=names.user + METADATA_KEYS.user,
            agent=names.agent + METADATA_KEYS.agent,
            deck=METADATA_KEYS.deck,
        )
        fields = ("session", "user", "agent", "deck")
        # Metadata is on every span of some libraries, so only the members that matter are decoded.
        self._members = list(
            dict.fromkeys(n for field in fields for n in getattr(self._metadata_keys, field))
        )
        rename = {f"m{index}": name for index, name in enumerate(self._members)}
        try:
            wanted = msgspec.defstruct("Metadata", [(f, Any, None) for f in rename], rename=rename)
            self._decode: Any = msgspec.json.Decoder(wanted).decode
        except ValueError:  # a name that cannot be a field's
            self._decode = None

    def read(self, attributes: Attributes, plan: ParsePlan) -> Context | None:
        keys = plan.keys
        session = _read_session(attributes, keys.session) if keys.session else None
        generated = _read_session(attributes, keys.fallback_session) if keys.fallback_session else None
        if plan.generates_session_ids and _is_generated(session, attributes):
            session, generated = None, session
        user = first_name(attributes, keys.user) if keys.user else None
        fallback_user = first_name(attributes, keys.fallback_user) if keys.fallback_user else None
        agent = first_name(attributes, keys.agent) if keys.agent else None
        agent_id = first_name(attributes, keys.agent_id) if keys.agent_id else None
        deck = first_name(attributes, keys.deck) if keys.deck else None
        for key in keys.metadata:
            if metadata := self._metadata(attributes[key]):
                names = self._metadata_keys
                session = session or _first_member(metadata, names.session)
                user = user or _first_member(metadata, names.user)
                agent = agent or _first_member(metadata, names.agent)
                deck = deck or _first_member(metadata, names.deck)
        prompt = _read_prompt(attributes, plan) if plan.has_prompt else None
        passed = (
            {json_safe(key): json_safe(attributes[key]) for key in keys.pass_through}
            if keys.pass_through
            else None
        )
        fields = (session, user, agent, deck, prompt, passed, generated, agent_id, fallback_user)
        return Context(*fields) if any(fields) else None

    def _metadata(self, value: object) -> dict[str, Any]:
        if self._decode and isinstance(value, str):
            try:
                members = msgspec.structs.astuple(self._decode(value))
                return {name: m for name, m in zip(self._members, members, strict=True) if m is not None}
            except DECODE_ERRORS:
                pass
        metadata, truncated = load_partial(value)
        if truncated and isinstance(metadata, dict) and metadata:
            metadata.popitem()  # a truncated id would pass for a different one
        return as_dict(metadata)


def _read_session(attributes: Attributes, keys: KeyNames) -> str | None:
    if type(keys[0]) is GuessedKey:
        keys = tuple(key for key in keys if "thread" not in key or not _OS_THREAD.match(str(attributes[key])))
    return first_name(attributes, keys)


def _is_generated(session: str | None, attributes: Attributes) -> bool:
    return bool(session and session == attributes.get("gen_ai.conversation.id") and _UUID.fullmatch(session))


def _first_member(metadata: dict[str, Any], names: KeyNames) -> str | None:
    for name in names:
        if name in metadata and (value := as_name(metadata[name])):
            return value
    return None


def read_agent_name(span: Span, plan: ParsePlan) -> str | None:
    """Return the agent's name from a span of type AGENT."""
    name = first_name(span.attributes, plan.keys.agent_span_name)
    # Automatic instrumentation names such spans after a method or a node, not after the agent.
    if name is None and plan.names_agent_spans and "." not in span.name and span.name.lower() != "agent":
        return as_name(span.name.removeprefix("invoke_agent "))
    return name


def _read_prompt(attributes: Attributes, plan: ParsePlan) -> Prompt | None:
    keys = plan.keys
    name = first_name(attributes, keys.prompt_name)
    template = first_value(attributes, keys.prompt_template, as_text)
    variables = None
    for key in keys.prompt_variables:
        value = (
            unflatten(plan.layouts[key], attributes) if type(key) is FlattenedKey else load(attributes[key])
        )
        variables = variables or json_safe(as_dict(value)) or None
    return Prompt(name, template, variables) if name or template or variables else None


def read_origin(resource: Attributes) -> Origin:
    names: dict[str, Any] = {
        field: first_name(resource, tuple(key for key in keys if key in resource))
        for field, keys in _ORIGIN_NAMES.items()
    }
    return Origin(**names, cpu_count=as_count(resource.get(_CPU_COUNT)))
