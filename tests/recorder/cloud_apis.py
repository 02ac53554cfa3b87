"""Gemini and Bedrock Converse, for the scripted model."""

import json
import struct
import zlib
from functools import partial

from examples.scripted_model import ARGUMENTS, RATE_LIMIT, as_events, as_json


def gemini(request, reply, *, stream):
    if reply.step == "fail":
        return as_json({"error": {"code": 429, "message": RATE_LIMIT, "status": "RESOURCE_EXHAUSTED"}}, 429)
    usage = {
        "promptTokenCount": reply.input_tokens,
        "candidatesTokenCount": reply.output_tokens,
        "totalTokenCount": reply.input_tokens + reply.output_tokens,
    } | ({"cachedContentTokenCount": reply.cached_tokens} if reply.cached_tokens else {})
    if reply.tool:
        parts = [{"functionCall": {"name": reply.tool, "args": ARGUMENTS}}]
    else:
        parts = [{"text": text} for text in (reply.words if stream else [reply.text])]
    return gemini_response(reply.id, parts, usage, stream=stream)


def gemini_response(reply_id, parts, usage, *, stream):
    chunks = [
        {"responseId": reply_id, "candidates": [{"index": 0, "content": {"role": "model", "parts": [part]}}]}
        for part in parts
    ]
    chunks[-1]["candidates"][0]["finishReason"] = "STOP"
    chunks[-1]["usageMetadata"] = usage
    return as_events(chunks) if stream else as_json(chunks[0])


def bedrock(request, reply, *, stream):
    if reply.step == "fail":
        status, headers, body = as_json({"message": RATE_LIMIT}, 429)
        return status, headers | {"x-amzn-ErrorType": "ThrottlingException"}, body
    usage = {
        "inputTokens": reply.input_tokens - reply.cached_tokens,  # Bedrock counts cached tokens apart
        "cacheReadInputTokens": reply.cached_tokens,
        "outputTokens": reply.output_tokens,
        "totalTokens": reply.input_tokens + reply.output_tokens,
    }
    metadata = {"usage": usage, "metrics": {"latencyMs": 40}}
    stop = {"stopReason": "tool_use" if reply.tool else "end_turn"}
    use = {"toolUseId": reply.call_id, "name": reply.tool}
    if not stream:
        block = {"toolUse": use | {"input": ARGUMENTS}} if reply.tool else {"text": reply.text}
        return as_json({"output": {"message": {"role": "assistant", "content": [block]}}} | stop | metadata)
    where = {"contentBlockIndex": 0}
    deltas = (
        [{"toolUse": {"input": json.dumps(ARGUMENTS)}}] if reply.tool else [{"text": w} for w in reply.words]
    )
    events = [
        ("messageStart", {"role": "assistant"}),
        *([("contentBlockStart", where | {"start": {"toolUse": use}})] if reply.tool else []),
        *(("contentBlockDelta", where | {"delta": delta}) for delta in deltas),
        ("contentBlockStop", where),
        ("messageStop", stop),
        ("metadata", metadata),
    ]
    return 200, {"Content-Type": "application/vnd.amazon.eventstream"}, b"".join(_frame(*e) for e in events)


def _frame(kind, event):
    """One message of Amazon's binary event stream."""
    fields = {":message-type": "event", ":event-type": kind, ":content-type": "application/json"}
    string = 7
    headers = b"".join(
        bytes([len(name)]) + name.encode() + struct.pack(">BH", string, len(value)) + value.encode()
        for name, value in fields.items()
    )
    payload = json.dumps(event).encode()
    prelude = struct.pack(">II", 16 + len(headers) + len(payload), len(headers))
    return _with_checksum(_with_checksum(prelude) + headers + payload)


def _with_checksum(data):
    return data + struct.pack(">I", zlib.crc32(data))


CLOUD_APIS = {
    ":generateContent": partial(gemini, stream=False),
    ":streamGenerateContent": partial(gemini, stream=True),
    "/converse": partial(bedrock, stream=False),
    "/converse-stream": partial(bedrock, stream=True),
}
