"""Reads a tool run from a span."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from spanferry.model.calls import ToolRun
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Json, Names
from spanferry.translation.dialects.embedded_json import load, load_any
from spanferry.translation.dialects.events import CHOICE
from spanferry.translation.dialects.failures import read_failure
from spanferry.translation.dialects.plans import Plan
from spanferry.translation.dialects.shapes.tool_envelopes import open_arguments, open_result
from spanferry.translation.dialects.values import (
    as_dict,
    as_list,
    as_name,
    as_text,
    first,
    first_name,
    plain,
)

_AROUND_THE_NAME = re.compile(r"^(execute_tool |running tool: |Tool: |Function: |ai\.toolCall )|\.tool$")
_FRAMEWORKS = re.compile(
    "langchain|langgraph|llama.?index|openai.agents|crewai|haystack|autogen|smolagents|agno|dspy|google.adk"
)


def new_run(span: Span, plan: Plan) -> ToolRun:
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


def _read_names(run: ToolRun, span: Span, plan: Plan) -> None:
    name = first_name(span.attributes, plan.keys.tool_name + plan.keys.own_tool)
    run.name = name or as_name(_AROUND_THE_NAME.sub("", span.name))
    run.call_id = first_name(span.attributes, plan.keys.tool_call_id)


def _read_arguments(run: ToolRun, span: Span, plan: Plan) -> None:
    value = _value(span, plan.keys.tool_arguments)
    if value is None:
        value = _in_part(span, plan.keys.messages, "arguments")
    if value is None:
        value = _in_event(span, "gen_ai.tool.message", "content")
    if isinstance(value, str):  # arguments that were JSON already when the library encoded them
        value = load(value)
    run.arguments = plain(open_arguments(run, value))


def _read_result(run: ToolRun, span: Span, plan: Plan) -> None:
    is_text = "output.mime_type" in span.attributes and span.attributes["output.mime_type"] == "text/plain"
    keys = plan.keys.tool_result
    value = first(span.attributes, keys, as_text) if is_text else _value(span, keys)
    if value is None:
        value = _in_part(span, plan.keys.choices, "response")
    if value is None:
        value = _in_event(span, CHOICE, "message")
    run.failure = read_failure(span, plan, has_result=value is not None)
    run.result = plain(open_result(run, value, plan.result_envelope))


def _value(span: Span, keys: Names) -> Any:
    for key in keys:
        value = span.attributes[key]
        if isinstance(value, str):
            if as_text(value) is None:
                continue
            value = load_any(value) if type(key) is Json or value[0] == '"' else load(value)
        else:
            value = plain(value)
        if value is not None:
            return value
    return None


def _in_part(span: Span, keys: Names, member: str) -> Any:
    """Some libraries record a tool's input and output as a message of one part."""
    for key in keys:
        for message in as_list(load(span.attributes.get(key))):
            for part in as_list(as_dict(message).get("parts")):
                if member in as_dict(part):
                    return part[member]
    return None


def _in_event(span: Span, name: str, key: str) -> Any:
    return next((load(event.attributes.get(key)) for event in span.events if event.name == name), None)


RUN_READERS: tuple[Callable[[ToolRun, Span, Plan], None], ...] = (_read_names, _read_arguments, _read_result)
