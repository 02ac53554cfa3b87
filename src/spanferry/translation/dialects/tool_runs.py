"""Reads a tool run from a span. `TOOL_RUN_READERS` lists the steps."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from spanferry.model.calls import ToolRun
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import JsonKey, KeyNames
from spanferry.translation.dialects.embedded_json import load, load_any
from spanferry.translation.dialects.events import CHOICE_EVENT
from spanferry.translation.dialects.outcomes import read_outcome
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.shapes.tool_envelopes import unwrap_arguments, unwrap_result
from spanferry.translation.dialects.values import (
    as_dict,
    as_list,
    as_name,
    as_text,
    first_name,
    first_value,
    json_safe,
)

_SPAN_NAME_AFFIXES = re.compile(r"^(execute_tool |running tool: |Tool: |Function: |ai\.toolCall )|\.tool$")
_FRAMEWORKS = re.compile(
    "langchain|langgraph|llama.?index|openai.agents|crewai|haystack|autogen|smolagents|agno|dspy|google.adk"
)


def new_tool_run(span: Span, plan: ParsePlan) -> ToolRun:
    return ToolRun(
        trace_id=span.trace_id,
        span_id=span.span_id,
        parent_id=span.parent_id,
        start_ns=span.start_ns,
        end_ns=span.end_ns,
        framework=plan.framework or _framework_of(span.scope[:200]),
    )


@lru_cache(64)
def _framework_of(scope: str) -> str | None:
    match = _FRAMEWORKS.search(scope)
    return match[0].replace("_", "-").replace("llama-index", "llamaindex") if match else None


def _read_names(run: ToolRun, span: Span, plan: ParsePlan) -> None:
    name = first_name(span.attributes, plan.keys.tool_name + plan.keys.tool_span_name)
    run.name = name or as_name(_SPAN_NAME_AFFIXES.sub("", span.name))
    run.call_id = first_name(span.attributes, plan.keys.tool_call_id)


def _read_arguments(run: ToolRun, span: Span, plan: ParsePlan) -> None:
    value = _first_decoded(span, plan.keys.tool_arguments)
    if value is None:
        value = _from_message_part(span, plan.keys.messages, "arguments")
    if value is None:
        value = _from_event(span, "gen_ai.tool.message", "content")
    if isinstance(value, str):  # arguments that were JSON already when the library encoded them
        value = load(value)
    run.arguments = json_safe(unwrap_arguments(run, value))


def _read_result(run: ToolRun, span: Span, plan: ParsePlan) -> None:
    is_text = "output.mime_type" in span.attributes and span.attributes["output.mime_type"] == "text/plain"
    keys = plan.keys.tool_result
    value = first_value(span.attributes, keys, as_text) if is_text else _first_decoded(span, keys)
    if value is None:
        value = _from_message_part(span, plan.keys.choices, "response")
    if value is None:
        value = _from_event(span, CHOICE_EVENT, "message")
    read_outcome(run, span, plan, has_result=value is not None)
    run.result = json_safe(unwrap_result(run, value, plan.result_envelope))
    for postprocess in plan.run_postprocessors:
        postprocess(run, span)


def _first_decoded(span: Span, keys: KeyNames) -> Any:
    for key in keys:
        value = span.attributes[key]
        if isinstance(value, str):
            if as_text(value) is None:
                continue
            value = load_any(value) if type(key) is JsonKey or value[0] == '"' else load(value)
        else:
            value = json_safe(value)
        if value is not None:
            return value
    return None


def _from_message_part(span: Span, keys: KeyNames, member: str) -> Any:
    """Return a tool's input or output that the library recorded as a message of one part."""
    for key in keys:
        for message in as_list(load(span.attributes.get(key))):
            for part in as_list(as_dict(message).get("parts")):
                if member in as_dict(part):
                    return part[member]
    return None


def _from_event(span: Span, name: str, key: str) -> Any:
    return next((load(event.attributes.get(key)) for event in span.events if event.name == name), None)


TOOL_RUN_READERS: tuple[Callable[[ToolRun, Span, ParsePlan], None], ...] = (
    _read_names,
    _read_arguments,
    _read_result,
)
