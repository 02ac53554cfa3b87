"""The providers' APIs, with the details that coding agents read and other applications do not."""

import json
import secrets

from examples.scripted_model import RATE_LIMIT, as_events, as_json
from tests.recorder.cloud_apis import gemini_response
from tests.recorder.scenes import apis

ERRORS = {400: "This request is not allowed", 429: RATE_LIMIT, 500: "The server had an error"}
SCRIPT = "script"  # the one argument of a tool that takes plain text, not JSON
_ERROR_TYPES = {400: "invalid_request_error", 429: "rate_limit_error", 500: "api_error"}
_CACHE_WRITE_TOKENS = 384


def serves(path):
    return path.endswith(tuple(_APIS))


def respond(served):
    """Return (status, headers, body)."""
    [api] = [api for ending, api in _APIS.items() if served.path.endswith(ending)]
    status, headers, body = (api if served.reply.status == 200 else _error)(served)
    request_id = f"req_{secrets.token_hex(6)}"
    return status, headers | {"Request-Id": request_id, "X-Request-Id": request_id}, body


def events_in(body):
    return [json.loads(line[6:]) for line in body.splitlines() if line.startswith(b"data: {")]


def warm_up():
    """Return the events for a request that only opens a WebSocket's context, and generates nothing."""
    response = {"id": f"resp_{secrets.token_hex(6)}", "output": []}
    usage = {"input_tokens": 0, "output_tokens": 0, "total_tokens": 0}
    return [
        {"type": "response.created", "response": response},
        {"type": "response.completed", "response": response | {"usage": usage}},
    ]


def side_answer(request, number):
    """Return a text for a call outside the script, as JSON if the request has a schema."""
    text = f"Trip note {number}"
    schema = _find(request, "responseJsonSchema") or _find(request.get("output_config"), "schema")
    return json.dumps(_example(schema, text)) if schema else text


def _find(node, key):
    if not isinstance(node, dict):
        return None
    return node.get(key) or next(filter(None, (_find(child, key) for child in node.values())), None)


def _example(schema, text):
    if "properties" in schema:
        return {name: _example(child, text) for name, child in schema["properties"].items()}
    by_type = {"string": text, "boolean": False, "array": []}
    return schema["enum"][0] if "enum" in schema else by_type.get(schema["type"].lower(), 1)


def _error(served):
    status = served.reply.status
    error = {"type": _ERROR_TYPES[status], "message": ERRORS[status]}
    if "gemini" in served.path:
        return as_json({"error": {"code": status, "message": ERRORS[status]}}, status)
    return as_json({"type": "error", "error": error}, status)


def _gemini(served):
    reply, tokens = served.reply, served.tokens
    parts = [{"text": reply.reasoning, "thought": True}] if reply.reasoning else []
    stream = "stream" in served.path
    parts += [{"text": text} for text in (reply.text.partition(", ") if stream else [reply.text]) if text]
    parts += [{"functionCall": {"id": c.id, "name": c.name, "args": c.arguments}} for c in served.tool_calls]
    usage = {
        "promptTokenCount": tokens.input,
        "candidatesTokenCount": tokens.output - tokens.reasoning,  # Gemini counts thoughts apart
        "thoughtsTokenCount": tokens.reasoning,
        "cachedContentTokenCount": tokens.cached,
        "totalTokenCount": tokens.input + tokens.output,
    }
    return gemini_response(served.id, parts, usage, stream=stream)


def _edited(api, edit):
    """Return the API with `edit` applied to every JSON object of its response."""

    def edited(served):
        _, headers, body = api(served)
        stream = "event-stream" in headers["Content-Type"]
        document = json.loads(json.dumps(events_in(body)) if stream else body, object_hook=edit)
        return as_events(document) if stream else as_json(document)

    return edited


def _with_cache_write(node):
    if "cache_creation_input_tokens" in node:
        node["cache_creation_input_tokens"] = _CACHE_WRITE_TOKENS
        node["input_tokens"] -= _CACHE_WRITE_TOKENS
    return node


def cache_write_tokens(served):
    return _CACHE_WRITE_TOKENS if served.path.endswith("/messages") else 0


def _responses(served):
    def edit(node):
        if node.get("type") == "message":
            return node | {"phase": "commentary" if served.tool_calls else "final_answer"}
        if node.get("type") == "function_call" and "." in node["name"]:
            namespace, _, name = node["name"].partition(".")
            return node | {"namespace": namespace, "name": name}
        if node.get("type") == "function_call" and node["name"] == "exec":
            script = json.loads(node.pop("arguments") or "{}").get(SCRIPT, "")
            return node | {"type": "custom_tool_call", "input": script}
        return node

    return _edited(apis.openai_responses, edit)(served)


_APIS = {
    "/chat/completions": apis.openai_chat,
    "/responses": _responses,
    "/messages": _edited(apis.anthropic_messages, _with_cache_write),
    ":generateContent": _gemini,
    ":streamGenerateContent": _gemini,
}
