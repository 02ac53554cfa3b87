"""A request's parameters, and the tools that it offers."""

from functools import lru_cache
from typing import Any

import msgspec

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Flattened
from spanferry.translation.dialects.documents import DECODE_ERRORS, load_or_salvage
from spanferry.translation.dialects.flattened import gather
from spanferry.translation.dialects.plans import Plan
from spanferry.translation.dialects.shapes import bodies
from spanferry.translation.dialects.shapes.parameters import read_parameters
from spanferry.translation.dialects.shapes.tools import read_tools
from spanferry.translation.dialects.values import as_dict, plain

_LONGEST_REMEMBERED = 32_768


def read_settings(call: ModelCall, span: Span, plan: Plan) -> None:
    """The parameters and the tools."""
    attributes, parameters = span.attributes, call.parameters
    for key, (name, read) in plan.parameters:
        if name not in parameters and (value := read(attributes[key])) is not None:
            parameters[name] = value
    for key in plan.keys.tools:
        value = gather(plan.layouts[key], attributes) if type(key) is Flattened else attributes[key]
        if tools := offered_tools(value):
            call.tools = tools
            break
    for key in plan.keys.parameters:
        value = attributes[key]
        is_small = isinstance(value, str) and len(value) < _LONGEST_REMEMBERED
        more, tools, model = _remembered_settings(value) if is_small else _settings(value)
        call.parameters = more | call.parameters
        call.tools = tools if len(tools) > len(call.tools) else call.tools
        call.request_model = call.request_model or model


def _settings(value: object) -> tuple[dict[str, Any], list[dict[str, Any]], str | None]:
    body = as_dict(load_or_salvage(value)[0])
    return read_parameters(body), offered_tools(bodies.request_tools(body)), bodies.request_model(body)


_remembered_settings = lru_cache(64)(_settings)


def offered_tools(value: object) -> list[dict[str, Any]]:
    """An application offers the same tools again and again, so their text is read once."""
    if not value:
        return []
    try:
        text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    except (*DECODE_ERRORS, TypeError):
        return read_tools(plain(value))
    return _remembered_tools(text) if len(text) < _LONGEST_REMEMBERED else _remembered_tools.__wrapped__(text)


@lru_cache(64)
def _remembered_tools(text: str) -> list[dict[str, Any]]:
    tools, cut = load_or_salvage(text)
    return read_tools(tools[:-1] if cut and isinstance(tools, list) else tools)
