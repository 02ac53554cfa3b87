"""Takes a tool's arguments and result out of the envelopes that frameworks wrap them in."""

import re
from typing import Any

from spanferry.model.calls import Failure, ToolRun
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.reprs import STRING_LITERAL
from spanferry.translation.dialects.shapes.media import describe_inline_data, is_data_url
from spanferry.translation.dialects.shapes.parts import is_content_parts, marked_outcome, result_content
from spanferry.translation.dialects.values import as_dict, as_list, as_name

_MAX_LAYERS = 4
# What str() makes of LangChain's ToolMessage.
_PRINTED_MESSAGE = re.compile(rf"content=({STRING_LITERAL}) .*\btool_call_id='", re.S)
_CALL_KEYS = frozenset({"args", "kwargs", "sanitize_inputs_outputs"})
_MCP_RESULT = frozenset(
    {"content", "isError", "is_error", "structuredContent", "structured_content", "meta", "_meta"}
    | {"id", "state", "metadata"}  # which frameworks add
)


def unwrap_arguments(run: ToolRun, value: Any) -> Any:
    """Return the arguments by name, or as a list if only their order is known. Fill in the call's id."""
    for _ in range(_MAX_LAYERS):
        if not isinstance(value, dict):
            break
        if "input_str" in value:  # OpenLLMetry's record of a LangChain callback
            run.call_id = run.call_id or as_name(as_dict(value.get("kwargs")).get("tool_call_id"))
            value = value.get("inputs") or load(value["input_str"])
        elif value.get("type") == "tool_call" and "args" in value:  # LangChain's ToolCall
            run.call_id = run.call_id or as_name(value.get("id"))
            value = value["args"]
        elif isinstance(named := value.get("kwargs"), dict) and value.keys() <= _CALL_KEYS:
            positional = as_list(value.get("args"))
            if not positional:
                value = named
            elif len(positional) == 1 and not named and isinstance(positional[0], dict):
                value = positional[0]
            else:
                value = [*positional, named] if named else positional
        elif len(value) == 1 and isinstance(value.get("arguments"), dict):
            value = value["arguments"]
        else:
            break
    return value


def unwrap_result(run: ToolRun, value: Any, envelope: str | None) -> Any:
    """Return the tool's own result. Fill in the call's id and the failure, if an envelope has them."""
    if envelope and isinstance(value, dict) and len(value) == 1:
        value = value.get(envelope, value)
    elif isinstance(value, str) and (printed := _PRINTED_MESSAGE.match(value)):
        value = next(iter(as_list(load(f"[{printed[1]}]"))), value)
    for _ in range(_MAX_LAYERS):
        if not isinstance(value, dict) or (inner := _unwrap_once(run, value)) is value:
            break
        value = inner
    if (isinstance(value, str) and is_data_url(value)) or is_content_parts(value):
        value = describe_inline_data(value) if isinstance(value, str) else _from_parts(value)
    if run.failure and run.failure.message is None and isinstance(value, str):
        run.failure.message = value
    return value


def _from_parts(parts: list[Any]) -> Any:
    return parts[0]["json"] if len(parts) == 1 and "json" in parts[0] else result_content(parts)


def _unwrap_once(run: ToolRun, value: dict[str, Any]) -> Any:
    kind = value.get("type")
    if value.keys() == {"output", "kwargs"}:  # OpenLLMetry's record of a LangChain callback
        return value["output"]
    if len(value) == 1 and as_dict(value.get("output")).get("type") == "constructor":  # LangChain.js
        return value["output"]
    if kind == "constructor" and as_list(value.get("id"))[-1:] == ["ToolMessage"]:
        return value.get("kwargs")
    if kind == "tool" and isinstance(value.get("data"), dict):
        return value["data"]
    if "content" in value and ("tool_call_id" in value or "toolUseId" in value):  # LangChain, Bedrock
        run.call_id = run.call_id or as_name(value.get("tool_call_id") or value.get("toolUseId"))
        return _with_outcome(run, value, value["content"])
    if "goto" in value and (added := as_list(as_dict(value.get("update")).get("messages"))):  # LangGraph
        return added[-1]
    if "raw_output" in value and "tool_name" in value:  # LlamaIndex
        return _with_outcome(run, value, value["raw_output"])
    if value.keys() <= _MCP_RESULT and is_content_parts(value.get("content")):
        return _with_outcome(run, value, value["content"])
    return value


def _with_outcome(run: ToolRun, envelope: dict[str, Any], result: Any) -> Any:
    if outcome := marked_outcome(envelope, result):
        run.fail(run.failure or Failure(), outcome)
    return result
