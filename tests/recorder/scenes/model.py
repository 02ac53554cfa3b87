"""The scripted model of the scenes, on loopback. A request's last question picks the next reply to it."""

import contextlib
import json
import secrets
import select
import threading
import time
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from http.server import BaseHTTPRequestHandler

from examples.scripted_model import LATENCY_SECONDS, LoopbackServer, as_json, dated
from tests.recorder.scenes import apis
from tests.recorder.scenes.script import Reply, Scene, Turn
from tests.recorder.served_requests import read_body

# How long a reply stalls if the client stays. After a stall halfway, the rest of the stream follows.
_STALL_SECONDS = {"at the start": 10, "halfway": 1}


@dataclass(frozen=True)
class Tokens:
    input: int  # includes the cached ones
    output: int  # includes those of reasoning
    cached: int
    reasoning: int


@dataclass(frozen=True)
class Served:
    """A request and its reply. Its id and token counts are unique, so they show which spans report it."""

    scene: Scene
    turn: Turn
    reply: Reply
    request: dict
    id: str
    tokens: Tokens
    at_ms: int = 0

    @property
    def agent(self):
        return self.reply.agent or self.turn.agent

    @property
    def question(self):
        return self.reply.question or self.turn.question

    @property
    def response_model(self):
        model, host = self.request["model"], self.turn.host
        if host and host.azure:
            return dated("gpt-4.1-mini")  # the request names a deployment, and the response its model
        return model if host else dated(model)

    @property
    def models(self):
        return list(dict.fromkeys([self.request["model"], self.response_model]))

    @property
    def protocol(self):
        return "anthropic" if self.request["model"].startswith("claude") else "openai"

    @property
    def search_id(self):
        return self.id[::-1]

    @property
    def tool_calls(self):
        calls = enumerate(self.reply.tool_calls)
        return [replace(call, id=call.id or f"call_{self.id[:6]}{n}") for n, call in calls]

    @property
    def answered(self):
        return self.reply.status == 200 and not self.reply.stalls


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        path = self.path.partition("?")[0]
        try:
            request = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            [api] = [api for ending, api in apis.APIS.items() if path.endswith(ending)]
            served = self.server.next_reply(request)
        except (ValueError, LookupError, TypeError) as error:
            self._send(*as_json({"error": {"message": f"The script has no reply: {error!r}"}}, 400))
            return
        time.sleep(served.reply.seconds)
        self.server.served.append(replace(served, at_ms=time.time_ns() // 1_000_000))
        time.sleep(LATENCY_SECONDS)
        if served.reply.stalls == "at the start":
            self._stall("at the start")
        else:
            self._send(*(api if served.reply.status == 200 else apis.error)(served), served.reply.stalls)

    def _send(self, status, headers, body, stalls=None):
        with contextlib.suppress(ConnectionError):  # the client may have left
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, str(value))
            self.end_headers()
            if stalls:
                events = body.split(b"\n\n")
                first_half = b"\n\n".join([*events[: len(events) // 2], b""])
                self.wfile.write(first_half)
                self._stall(stalls)
                body = body.removeprefix(first_half)
            self.wfile.write(body)

    def _stall(self, where):
        select.select([self.connection], [], [], _STALL_SECONDS[where])  # readable once the client closes

    def log_message(self, *_):
        pass


class SceneModel(LoopbackServer):
    def __init__(self, scenes):
        super().__init__(_Handler)
        self.served = []
        self._lock = threading.Lock()
        self._questions = {}  # by response id
        self._replies = defaultdict(deque)  # by question
        for scene in scenes:
            for turn in scene.turns:
                for reply in turn.replies:
                    self._replies[reply.question or turn.question].append((scene, turn, reply))

    def next_reply(self, request):
        asked = [text for role, text in read_body(request).messages if role == "user"]
        with self._lock:
            # With a stored history, a request may hold nothing but a tool's result.
            question = asked[-1] if asked else self._questions[request["previous_response_id"]]
            scene, turn, reply = self._replies[question].popleft()
            count, reply_id = len(self._questions), secrets.token_hex(6)
            self._questions[f"resp_{reply_id}"] = question
        tokens = Tokens(3001 + 14 * count, 601 + 2 * count, 512, 256 if reply.reasoning else 0)
        return Served(scene, turn, reply, request, reply_id, tokens)
