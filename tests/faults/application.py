"""The sending side of a fault run: an application whose OTLP client retries as the specification says."""

from contextlib import suppress

import httpx

from tests.storage.traffic import call, request, root
from tests.support.processes import wait_until

_TRACES_IN_SESSION = 12


class Application:
    """A client that makes calls, and remembers which."""

    def __init__(self, service, random):
        self.calls = set()  # the span ids of those that it has made
        self.refusals = 0
        self._service = service
        self._random = random
        self._traces = 0
        self._late_roots = []
        self._last_request = []
        self._client = httpx.Client(trust_env=False, timeout=120)

    def close(self):
        self._client.close()

    def make_calls(self, count, per_request=100):
        while count > 0:
            self._send(self._next_spans(min(count, per_request)))
            count -= per_request

    def repeat_last_request(self):
        self._send(self._last_request)

    def finish(self):
        self._send(self._late_roots)

    def _next_spans(self, calls):
        """Return more traces. Half of the roots come a request late, and half the traces name a session."""
        spans, self._late_roots = self._late_roots, []
        while calls:
            trace, self._traces = self._traces, self._traces + 1
            made = [call(trace, n + 1) for n in range(min(self._random.randint(1, 6), calls))]
            calls -= len(made)
            self.calls.update(span["spanId"] for span in made)
            spans += made
            session = f"chat-{trace // _TRACES_IN_SESSION}" if self._random.random() < 0.5 else None
            self._random.choice([spans, self._late_roots]).append(root(trace, session))
        return spans

    def _send(self, spans):
        self._last_request, body = spans, request(spans)
        wait_until(lambda: self._is_accepted(body), timeout=300, interval=0.05)

    def _is_accepted(self, body):
        with suppress(httpx.TransportError):
            url = f"http://{self._service.serve.http}/v1/traces"
            response = self._client.post(url, content=body, headers={"Content-Type": "application/json"})
            assert response.status_code in (200, 503), f"a client would discard its spans: {response.text}"
            self.refusals += response.status_code == 503
            return response.status_code == 200
        return False
