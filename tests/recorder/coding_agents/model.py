"""The scripted model of the coding agents. It also speaks WebSocket, and answers the agents' side calls."""

import asyncio
import json
import secrets
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace

from aiohttp import WSMsgType, web

from examples.scripted_model import LATENCY_SECONDS, as_events, dated
from tests.recorder.coding_agents import apis
from tests.recorder.coding_agents.conversations import Reply
from tests.recorder.scenes import model
from tests.recorder.served_requests import model_in, read_body


@dataclass(frozen=True)
class Served(model.Served):
    """It belongs to no scene, and its `turn` is the question."""

    path: str = ""
    side: bool = False  # the agent asked for its own ends, outside the script

    @property
    def question(self):
        return self.turn

    @property
    def response_model(self):
        return dated(self.request["model"])

    @property
    def answered(self):
        return self.reply.status == 200 and not self.reply.breaks


class AgentModel:
    def __init__(self, conversation, agent):
        self.served, self.url = [], None
        self._agent = agent
        self._questions = {}  # by response id
        self._replies = {}  # by question
        for question, replies in conversation.turns.items():
            for reply in replies:
                self._replies.setdefault(reply.question or question, []).append(reply)

    @property
    def unserved(self):
        left = [reply for replies in self._replies.values() for reply in replies]
        return [reply for reply in left if reply.status == 200 and not reply.optional]

    @asynccontextmanager
    async def running(self):
        application = web.Application(client_max_size=2**24)
        application.add_routes([web.post("/{path:.*}", self._post), web.get("/v1/responses", self._socket)])
        runner = web.AppRunner(application, shutdown_timeout=1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
        try:
            yield self
        finally:
            await runner.cleanup()

    async def _post(self, request):
        if not apis.serves(request.path):
            raise web.HTTPNotFound
        served = await self._serve(await request.json(), request.path)
        status, headers, body = apis.respond(served)
        response = web.StreamResponse(status=status, headers=headers)
        await response.prepare(request)
        if served.reply.breaks:
            await response.write(as_events(_first_half(apis.events_in(body)))[2])
            await asyncio.sleep(0.2)
            request.transport.close()
        else:
            await response.write(body[: len(body) // 2])
            await asyncio.sleep(2 * LATENCY_SECONDS)  # a real stream outlasts its headers
            await response.write(body[len(body) // 2 :])
        return response

    async def _socket(self, request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        async for message in socket:
            if message.type is not WSMsgType.TEXT:
                continue
            asked = message.json() | {"stream": True}
            if asked.get("generate") is False:
                for event in apis.warm_up():
                    await socket.send_json(event)
                continue
            served = await self._serve(asked, request.path)
            status, _, body = apis.respond(served)
            events = apis.events_in(body) if status == 200 else [json.loads(body) | {"status": status}]
            for event in _first_half(events) if served.reply.breaks else events:
                await socket.send_json(event)
            if served.reply.breaks:
                await socket.close()
        return socket

    async def _serve(self, request, path):
        request = request | {"model": request.get("model") or model_in(path)}
        question, reply_id, count = self._question(request, path), secrets.token_hex(6), len(self._questions)
        self._questions[f"resp_{reply_id}"] = question
        reply = self._next_reply(question)
        side = reply is None
        reply = reply or Reply(apis.side_answer(request, count))
        reply = replace(reply, tool_calls=tuple(self._agent.tool_call(action) for action in reply.actions))
        cached, reasoning = 1152 + 64 * count if count else 0, 256 if reply.reasoning else 0
        tokens = model.Tokens(3001 + 14 * count, 601 + 2 * count, cached, reasoning)
        await asyncio.sleep(2 * LATENCY_SECONDS)
        now = time.time_ns() // 1_000_000
        self.served.append(
            served := Served(None, question, reply, request, reply_id, tokens, now, path, side)
        )
        await asyncio.sleep(2 * LATENCY_SECONDS)
        return served

    def _question(self, request, path):
        """Return the last scripted question in a request, or None for a side call."""
        read = read_body(request, path)
        if self._agent.is_side_call(request, read):
            return None
        texts = [text for role, text in read.messages if role == "user"]
        found = [
            (number, text.rfind(question), question)
            for number, text in enumerate(texts)
            for question in self._replies
            if question in text
        ]
        return max(found)[2] if found else self._questions.get(request.get("previous_response_id"))

    def _next_reply(self, question):
        replies = self._replies.get(question)
        if not replies:
            return None
        # A failure that ends a turn lasts, however often the agent tries.
        if len(replies) == 1 and replies[0].status != 200:
            return replace(replies[0], status=self._agent.final_status or replies[0].status)
        return replies.pop(0)


def _first_half(events):
    return events[: len(events) // 2]
