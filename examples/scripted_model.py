"""A stand-in for a model provider, on loopback. It needs no key and only the standard library.

    python examples/scripted_model.py --port 8000

    with ScriptedModel() as model:
        OpenAI(base_url=f"{model.url}/v1", api_key="unused")  # or Anthropic(base_url=model.url, ...)
        model.served  # every request so far, with its reply and its time

It speaks OpenAI's chat, Responses and embeddings APIs and Anthropic's messages, streamed or whole.
The request's last message picks the reply:

    names the "night train"        429
    names the "packing list"       the list, with cached tokens
    is a tool's result             the answer
    anything else                  a call of `get_forecast` if that tool is on offer, else the answer
"""

import argparse
import base64
import contextlib
import json
import re
import secrets
import struct
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

ARGUMENTS = {"city": "Zürich Oerlikon"}
ANSWER = 'Yes, take one: it drizzles in Zürich at "11 °C". ☔'
PACKING_LIST = "Your list: socks, torch, map, boots and flask."
RATE_LIMIT = "Rate limit reached for this key"
# A call lasts long enough that its time tells it from its neighbours.
LATENCY_SECONDS = 0.02

_FORECAST_TOOL = re.compile(r'"name": "([\w.-]*get_forecast)"')  # frameworks may add a prefix
_TOOL_RESULT = re.compile(r'"role": "tool"|"(function_call_output|tool_result|toolResult|functionResponse)"')


@dataclass(frozen=True)
class Reply:
    step: str
    input_tokens: int = 0  # includes the cached ones
    output_tokens: int = 0
    cached_tokens: int = 0
    text: str = ""
    tool: str | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(6))

    @property
    def call_id(self):
        return f"call_{self.id}"

    @property
    def words(self):
        return re.findall(r"\S+\s*", self.text)


@dataclass(frozen=True)
class Served:
    at_ms: int
    path: str
    request: dict
    reply: Reply


def choose_reply(path, request):
    if path.endswith("/embeddings"):
        return Reply("embedding", 419)
    history = request.get("messages") or request.get("input") or request.get("contents") or ""
    last = json.dumps(history[-1] if isinstance(history, list) else history)
    if "night train" in last:
        return Reply("fail")
    if "packing list" in last:
        return Reply("stream", 2903, 307, 1152, PACKING_LIST)
    offered = _FORECAST_TOOL.search(json.dumps([request.get("tools"), request.get("toolConfig")]))
    if offered and not _TOOL_RESULT.search(last):
        return Reply("tool", 1571, 173, tool=offered[1])
    return Reply("answer", 1789, 211, text=ANSWER)


def dated(model):
    """Providers answer with the snapshot that a model's alias stands for."""
    return f"{model}-20250929" if model.startswith("claude") else f"{model}-2025-04-14"


def as_json(body, status=200):
    return status, {"Content-Type": "application/json"}, json.dumps(body).encode()


def as_events(events, end=""):
    names = (f"event: {event['type']}\n" if "type" in event else "" for event in events)
    text = "".join(f"{name}data: {json.dumps(event)}\n\n" for name, event in zip(names, events, strict=True))
    return 200, {"Content-Type": "text/event-stream"}, (text + end).encode()


def openai_rate_limit():
    return as_json({"error": {"message": RATE_LIMIT, "type": "requests", "code": "rate_limit_exceeded"}}, 429)


def openai_chat(request, reply):
    if reply.step == "fail":
        return openai_rate_limit()
    head = {"id": f"chatcmpl-{reply.id}", "created": int(time.time()), "model": dated(request["model"])}
    usage = {
        "prompt_tokens": reply.input_tokens,
        "completion_tokens": reply.output_tokens,
        "total_tokens": reply.input_tokens + reply.output_tokens,
        "prompt_tokens_details": {"cached_tokens": reply.cached_tokens},
    }
    finish = "tool_calls" if reply.tool else "stop"
    function = {"name": reply.tool, "arguments": json.dumps(ARGUMENTS, ensure_ascii=False)}
    call = {"id": reply.call_id, "type": "function", "function": function}
    if not request.get("stream"):
        message = {"role": "assistant", "content": reply.text or None}
        message |= {"tool_calls": [call]} if reply.tool else {}
        choice = {"index": 0, "message": message, "finish_reason": finish}
        return as_json(head | {"object": "chat.completion", "choices": [choice], "usage": usage})

    head["object"] = "chat.completion.chunk"
    deltas = [{"role": "assistant", "content": ""}, *({"content": word} for word in reply.words)]
    deltas += [{"tool_calls": [call | {"index": 0}]}] if reply.tool else []
    chunks = [head | {"choices": [{"index": 0, "delta": delta, "finish_reason": None}]} for delta in deltas]
    chunks.append(head | {"choices": [{"index": 0, "delta": {}, "finish_reason": finish}]})
    if (request.get("stream_options") or {}).get("include_usage"):
        chunks.append(head | {"choices": [], "usage": usage})
    return as_events(chunks, end="data: [DONE]\n\n")


def openai_responses(request, reply):
    if reply.step == "fail":
        return openai_rate_limit()
    where = {"item_id": ("fc_" if reply.tool else "msg_") + reply.id, "output_index": 0}
    item = {"id": where["item_id"], "status": "completed"}
    if reply.tool:
        arguments = json.dumps(ARGUMENTS, ensure_ascii=False)
        item |= {
            "type": "function_call",
            "call_id": reply.call_id,
            "name": reply.tool,
            "arguments": arguments,
        }
        opened = item | {"arguments": ""}
        middle = [("function_call_arguments.delta", where | {"delta": arguments})]
    else:
        part = {"type": "output_text", "text": reply.text, "annotations": []}
        item |= {"type": "message", "role": "assistant", "content": [part]}
        opened = item | {"content": []}
        where |= {"content_index": 0, "logprobs": []}
        middle = [
            ("content_part.added", where | {"part": part | {"text": ""}}),
            *(("output_text.delta", where | {"delta": word}) for word in reply.words),
            ("output_text.done", where | {"text": reply.text}),
            ("content_part.done", where | {"part": part}),
        ]
    echoed = ("instructions", "max_output_tokens", "temperature", "tools")
    response = {"tools": [], "tool_choice": "auto"} | {key: request[key] for key in echoed if key in request}
    response |= {
        "id": f"resp_{reply.id}",
        "object": "response",
        "created_at": int(time.time()),
        "model": dated(request["model"]),
        "status": "completed",
        "parallel_tool_calls": True,
        "output": [item],
        "usage": {
            "input_tokens": reply.input_tokens,
            "output_tokens": reply.output_tokens,
            "total_tokens": reply.input_tokens + reply.output_tokens,
            "input_tokens_details": {"cached_tokens": reply.cached_tokens},
            "output_tokens_details": {"reasoning_tokens": 0},
        },
    }
    if not request.get("stream"):
        return as_json(response)
    events = [
        ("created", {"response": response | {"status": "in_progress", "output": [], "usage": None}}),
        ("output_item.added", {"output_index": 0, "item": opened}),
        *middle,
        ("output_item.done", {"output_index": 0, "item": item}),
        ("completed", {"response": response}),
    ]
    return as_events([{"type": f"response.{t}", "sequence_number": n} | e for n, (t, e) in enumerate(events)])


def openai_embeddings(request, reply):
    vector = [0.25, -0.5, 0.125]
    if request.get("encoding_format") == "base64":
        vector = base64.b64encode(struct.pack("<3f", *vector)).decode()
    count = len(request["input"]) if isinstance(request["input"], list) else 1
    data = [{"object": "embedding", "index": index, "embedding": vector} for index in range(count)]
    usage = {"prompt_tokens": reply.input_tokens, "total_tokens": reply.input_tokens}
    return as_json({"object": "list", "model": request["model"], "data": data, "usage": usage})


def anthropic_messages(request, reply):
    if reply.step == "fail":
        return as_json({"type": "error", "error": {"type": "rate_limit_error", "message": RATE_LIMIT}}, 429)
    if reply.tool:
        block = {"type": "tool_use", "id": reply.call_id, "name": reply.tool, "input": ARGUMENTS}
        opened = block | {"input": {}}
        deltas = [{"type": "input_json_delta", "partial_json": json.dumps(ARGUMENTS)}]
    else:
        block = {"type": "text", "text": reply.text}
        opened = block | {"text": ""}
        deltas = [{"type": "text_delta", "text": word} for word in reply.words]
    stop = {"stop_reason": "tool_use" if reply.tool else "end_turn", "stop_sequence": None}
    usage = {
        "input_tokens": reply.input_tokens - reply.cached_tokens,  # Anthropic counts cached tokens apart
        "cache_read_input_tokens": reply.cached_tokens,
        "cache_creation_input_tokens": 0,
        "output_tokens": reply.output_tokens,
    }
    head = {"id": f"msg_{reply.id}", "type": "message", "role": "assistant", "model": dated(request["model"])}
    if not request.get("stream"):
        return as_json(head | stop | {"content": [block], "usage": usage})
    events = [
        {"type": "message_start", "message": head | {"content": [], "usage": usage | {"output_tokens": 1}}},
        {"type": "content_block_start", "index": 0, "content_block": opened},
        *({"type": "content_block_delta", "index": 0, "delta": delta} for delta in deltas),
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": stop, "usage": {"output_tokens": reply.output_tokens}},
        {"type": "message_stop"},
    ]
    return as_events(events)


# How a path ends -> (request, reply) -> (status, headers, body)
APIS = {
    "/chat/completions": openai_chat,
    "/responses": openai_responses,
    "/embeddings": openai_embeddings,
    "/messages": anthropic_messages,
}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        try:
            request = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            status, headers, body = self.server.answer(self.path.partition("?")[0], request)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            status, headers, body = as_json({"error": {"message": f"Bad request: {error!r}"}}, 400)
        self.send_response(status)
        # The providers' SDKs obey this header, so one failing call is one request.
        for name, value in (headers | {"Content-Length": len(body), "X-Should-Retry": "false"}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class LoopbackServer(ThreadingHTTPServer):
    """An HTTP server that runs on a thread of its own for the length of a `with` block."""

    request_queue_size = 128

    def __init__(self, handler, port=0):
        super().__init__(("127.0.0.1", port), handler)
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class ScriptedModel(LoopbackServer):
    def __init__(self, port=0, apis=APIS):
        super().__init__(_Handler, port)
        self.served = []
        self._apis = apis

    def answer(self, path, request):
        api = next((api for ending, api in self._apis.items() if path.endswith(ending)), None)
        if api is None:
            return as_json({"error": {"message": f"The scripted model does not serve {path}"}}, 404)
        reply = choose_reply(path, request)
        response = api(request, reply)
        time.sleep(LATENCY_SECONDS)
        self.served.append(Served(time.time_ns() // 1_000_000, path, request, reply))
        time.sleep(LATENCY_SECONDS)
        return response


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--port", type=int, default=8000, help="0 picks a free one")
    server = ScriptedModel(parser.parse_args().port)
    print(f"Scripted model on {server.url}/v1", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        server.serve_forever()
