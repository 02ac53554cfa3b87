"""Converts tool definitions to OpenAI's shape."""

import re
from typing import Any

from spanferry.translation.dialects.embedded_json import load, load_repr
from spanferry.translation.dialects.values import as_dict, as_list, as_name, json_safe

_NAMES = re.compile(r"[A-Za-z_][\w.-]*(, ?[A-Za-z_][\w.-]*)*")
_SCHEMA_KEYS = (
    *("parameters", "input_schema", "inputSchema", "parameters_json_schema", "parametersJsonSchema"),
    *("schema", "arguments"),
)


def read_tools(value: object) -> list[dict[str, Any]]:
    """Return the tools in one definition or in a list of them. Each may be JSON text."""
    if isinstance(value, str) and _NAMES.fullmatch(value):
        value = value.replace(" ", "").split(",")
    tools = []
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, dict) and "json_schema" in item and "name" not in item:  # OpenInference
            item = item["json_schema"]
        item = load(load_repr(item)) if isinstance(item, str) else item
        if isinstance(item, list) and item is not value:
            tools += read_tools([each for each in item if isinstance(each, dict)])
        # Some libraries record only the names.
        item = (
            {"name": item}
            if isinstance(item, str) and _NAMES.fullmatch(item) and as_name(item)
            else as_dict(item)
        )
        declared = item.get("function_declarations") or item.get("functionDeclarations")  # Gemini
        tools += [tool for one in as_list(declared) or [item] if (tool := _read_tool(as_dict(one)))]
    return tools


def _read_tool(item: dict[str, Any]) -> dict[str, Any] | None:
    source = as_dict(item.get("function") or item.get("toolSpec") or item.get("data")) or item
    # A provider's own tool, such as a web search, has only a type.
    name = as_name(source.get("name")) or as_name(item.get("type"))
    if name is None or (name == "function" and "name" not in source):
        return None
    function: dict[str, Any] = {"name": name}
    if isinstance(description := source.get("description"), str) and description:
        function["description"] = description
    schema = next(filter(None, map(source.get, _SCHEMA_KEYS)), None)
    schema = as_dict(load(schema) if isinstance(schema, str) else schema)
    if schema:
        function["parameters"] = json_safe(as_dict(schema.get("json")) or schema)  # Bedrock nests it
    if isinstance(strict := source.get("strict"), bool):
        function["strict"] = strict
    return {"type": "function", "function": function}
