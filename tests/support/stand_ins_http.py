"""This is the HTTP server under every stand-in. It listens on loopback, records, and fails on demand."""

import json
import socket
import socketserver
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import parse_qsl


@dataclass
class Request:
    """This is a request as a stand-in received it."""

    method: str
    path: str
    query: dict
    headers: dict  # names in lower case
    body: bytes
    status: int | None = None  # of the answer; None until there is one, and for a dropped connection

    def json(self):
        return json.loads(self.body)


@dataclass
class Fault:
    """A fault is what a stand-in does with one request, in place of the usual."""

    status: int | None = None  # answer with this, and store nothing unless `store` is set
    retry_after: float | str | None = None
    body: bytes | dict | list | None = None
    headers: dict = field(default_factory=dict)
    delay: float = 0  # seconds before the request is handled; `stop` ends the wait
    drop: str | None = None  # close the connection "before" or "after" storing, with no answer
    store: bool = False
    drip: float = 0  # seconds between the bytes of the answer


class StandIn:
    """A stand-in is a server that runs for the length of a `with` block.

    Subclasses give `handle(request) -> (status, JSON value)`.

    `script(*faults)` applies to the next requests, one each; None lets one pass. After those, `fault`
    applies: a Fault for every request, or a function from a Request to a Fault or None.
    `stop()` and `start()` make an outage on the same port. With `record=False` only `count` is kept.
    """

    def __init__(self, *, port=0, latency=0.0, record=True, tls=None):
        self.port = port
        self.latency = latency  # seconds added to every request
        self.record = record
        self.fault = None
        self.requests = []  # all that came, in order
        self.stored = []  # what the real service would now hold, in order
        self.count = 0  # of the stored
        self.connections = 0  # ever accepted
        self.most_at_once = 0
        self._at_once = 0
        self._tls = tls
        self._script = deque()
        self._lock = threading.RLock()
        self._sockets = set()
        self._stopping = threading.Event()
        self._server = None

    @property
    def url(self):
        return f"{'https' if self._tls else 'http'}://127.0.0.1:{self.port}"

    def script(self, *faults):
        self._script.extend(faults)

    def start(self):
        self._stopping = threading.Event()
        self._server = _Server(("127.0.0.1", self.port), lambda connection, *_: self._serve(connection))
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def stop(self):
        if server := self._server:
            self._server = None
            self._stopping.set()
            server.shutdown()
            server.server_close()
            for connection in list(self._sockets):
                with suppress(OSError):
                    socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def handle(self, request):
        raise NotImplementedError

    def store(self, item):
        with self._lock:
            self.count += 1
            if self.record:
                self.stored.append(item)

    def _serve(self, connection):
        stopping = self._stopping
        with suppress(OSError, ValueError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._tls:
                connection = self._tls.wrap_socket(connection, server_side=True)
            with self._lock:
                self.connections += 1
                self._sockets.add(connection)
            try:
                with connection, connection.makefile("rb") as reader:
                    while not stopping.is_set() and (request := _read_request(reader)):
                        if not self._answer(connection, request, stopping):
                            break
            finally:
                self._sockets.discard(connection)

    def _answer(self, connection, request, stopping):
        with self._lock:
            if self.record:
                self.requests.append(request)
            fault = self._script.popleft() if self._script else self.fault
            fault = (fault(request) if callable(fault) else fault) or _NO_FAULT
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        try:
            wait = self.latency + fault.delay
            if (wait and stopping.wait(wait)) or fault.drop == "before":
                return False
            if fault.status is None or fault.store:
                status, body = self.handle(request)
            if fault.status is not None:
                status, body = fault.status, {"error": "scripted failure"}
        finally:
            with self._lock:
                self._at_once -= 1
        if fault.drop == "after":
            return False
        request.status = status
        answer = _encode_answer(status, body if fault.body is None else fault.body, fault)
        for piece in [answer[n : n + 1] for n in range(len(answer))] if fault.drip else [answer]:
            connection.sendall(piece)
            if fault.drip and stopping.wait(fault.drip):
                return False
        return True


_NO_FAULT = Fault()


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 256


def _read_request(reader):
    line = reader.readline()
    if not line.endswith(b"HTTP/1.1\r\n"):
        return None
    method, target, _ = line.decode().split()
    headers = {}
    while line := reader.readline().strip():
        name, _, value = line.decode("latin-1").partition(":")
        headers[name.lower()] = value.strip()
    length = int(headers.get("content-length", 0))
    body = reader.read(length)
    path, _, query = target.partition("?")
    return Request(method, path, dict(parse_qsl(query)), headers, body) if len(body) == length else None


def _encode_answer(status, body, fault):
    if not isinstance(body, bytes):
        body = json.dumps(body).encode()
    headers = {"Content-Type": "application/json", "Content-Length": len(body)} | fault.headers
    if fault.retry_after is not None:
        headers["Retry-After"] = fault.retry_after
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"HTTP/1.1 {status} Stand-in\r\n{head}\r\n".encode() + body
