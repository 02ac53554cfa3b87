"""Decides a span's type, from as few of its values as possible."""

import re

from spanferry.model.telemetry import Span, SpanKind
from spanferry.translation.dialects.dialect import GuessedKey, KeyTable, SpanType
from spanferry.translation.dialects.libraries.genai import OPERATIONS
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.values import first_name

_CHAIN_WORDS = re.compile("agent|workflow|chain|task|step|graph|crew|team|pipeline|cycle|turn|session|eval")
_MODEL_CALL = ("llm", "llm_call", "llm_request", "inference", "chat_completion", "generation")
_CHAT_WORDS = re.compile("llm|chat|completion|gpt|claude|gemini")
# Work that names a model, and is no chat.
_OTHER_WORK = re.compile(
    "speech|transcri|retriev|memory|(?<!re)search|rerank|moderat|(?<![a-z])(tts|stt|asr|vad)(?![a-z])"
)
_TOOL_WORD = re.compile("(?<![a-z])tool(s|kit|call)?(?![a-z])")


def span_type_of(span: Span, plan: ParsePlan) -> SpanType | None:
    """Return the span's type, or None if it records no GenAI work."""
    for classify in plan.classifiers:
        if span_type := classify(span):
            return span_type
    generic = None
    unknown = ""
    for key, types in plan.span_types:
        value = span.attributes[key]
        if isinstance(value, str):
            span_type = types.get(value) or types.get(value.strip('"').lower())
            if span_type is SpanType.GENERIC:
                generic = span_type
            elif span_type:
                return span_type
            else:
                unknown += value.lower()
    if unknown in _MODEL_CALL:
        return generic or SpanType.CALL
    return generic or _guess_type(span, plan.keys) or _infer_type(span, plan.telling_keys, unknown)


def _guess_type(span: Span, keys: KeyTable) -> SpanType | None:
    """Return the type that a key of the library's own names, if the span has that type's main field too."""
    kind = (first_name(span.attributes, keys.span_kind) or "").lower()
    if kind in (*_MODEL_CALL, "embedding") and (keys.request_model or keys.messages):
        return SpanType.EMBEDDING if kind == "embedding" else SpanType.CALL
    is_run = kind == "tool" or (keys.tool_arguments and _TOOL_WORD.search(span.name.lower()))
    if is_run and first_name(span.attributes, keys.tool_span_name):
        return SpanType.TOOL
    # Some libraries mark every span of an agent so, its calls too.
    names_model = any(type(key) is not GuessedKey for key in keys.request_model + keys.response_model)
    return SpanType.AGENT if kind == "agent" and keys.agent_span_name and not names_model else None


def _infer_type(span: Span, keys: KeyTable, unknown: str) -> SpanType | None:
    """Infer the type from the span's name and keys. `unknown` joins the types that no table has.

    Older versions and hand-written spans name no type, and the SDK may have evicted the key that did.
    """
    model = keys.request_model or keys.response_model
    tokens = keys.input_tokens or keys.output_tokens or keys.usage
    content = keys.messages or keys.choices or (keys.request and keys.response and tokens)
    if not (model or content or keys.tool_name):
        # A library may set a call's attributes only once it has succeeded.
        return OPERATIONS.get(span.name.partition(" ")[0]) if span.failed and not unknown else None
    if span_type := OPERATIONS.get(span.name.partition(" ")[0]):
        return span_type
    has_failed = span.failed and span.kind != SpanKind.SERVER  # a handler may note the model that it uses
    if unknown:
        if keys.tool_name and "tool" in unknown and not tokens:
            return SpanType.TOOL
        is_call = model and (tokens or has_failed or (keys.messages and keys.choices))
        is_other = _CHAIN_WORDS.search(unknown) or _OTHER_WORK.search(unknown)
        return SpanType.CALL if is_call and not is_other else SpanType.CHAIN
    if model and not (content or keys.output_tokens) and _names_other_work(span.name.lower()):
        return SpanType.CHAIN
    if model and (tokens or content or keys.vendor or keys.request or keys.response_id or has_failed):
        return SpanType.CALL
    if content and (tokens or span.dropped_attributes):
        return SpanType.CALL
    return SpanType.TOOL if keys.tool_name and not model else None


def _names_other_work(name: str) -> bool:
    work = _OTHER_WORK.search(name)
    is_chat_too = work and work[0] in ("search", "memory", "retriev") and _CHAT_WORDS.search(name)
    return bool(work and not is_chat_too)
