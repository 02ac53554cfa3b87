"""Decides what a span stands for, from as few of its values as possible."""

import re

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Kind
from spanferry.translation.dialects.libraries.genai import OPERATIONS
from spanferry.translation.dialects.plans import Plan

_STEP_WORDS = re.compile("agent|workflow|chain|task|step|graph|crew|team|pipeline|cycle|turn|session|eval")


def kind_of(span: Span, plan: Plan) -> Kind | None:
    for classify in plan.classifiers:
        if kind := classify(span):
            return kind
    task = None
    unknown = ""
    for key, kinds in plan.kinds:
        value = span.attributes[key]
        if isinstance(value, str):
            kind = kinds.get(value) or kinds.get(value.strip('"').lower())
            if kind is Kind.TASK:
                task = kind
            elif kind:
                return kind
            else:
                unknown += value.lower()
    return task or _by_evidence(span, plan, unknown)


def _by_evidence(span: Span, plan: Plan, unknown: str) -> Kind | None:
    """Older versions and hand-written spans name no kind, and the SDK may have evicted the key that did."""
    keys = plan.keys
    model = keys.request_model or keys.response_model
    tokens = keys.input_tokens or keys.output_tokens or keys.usage
    content = keys.messages or keys.choices
    if not (model or content or keys.tool_name):
        # A library may set a call's attributes only once it has succeeded.
        return OPERATIONS.get(span.name.partition(" ")[0]) if span.failed and not unknown else None
    if kind := OPERATIONS.get(span.name.partition(" ")[0]):
        return kind
    if unknown:
        return Kind.CALL if model and tokens and not _STEP_WORDS.search(unknown) else Kind.STEP
    if model and (tokens or content or keys.vendor or keys.request or keys.response_id):
        return Kind.CALL
    if content and (tokens or span.dropped_attributes):
        return Kind.CALL
    return Kind.TOOL if keys.tool_name and not model else None
