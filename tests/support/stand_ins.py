"""These are real HTTP servers on loopback that stand in for the destinations, and refuse what those refuse.

    with CylestioCloud() as cloud:
        cloud.script(Fault(503, retry_after=1), Fault(drop="after"))
        run_spanferry("send", file, "--to", cloud.to, env=os.environ | cloud.environment)
        assert [event["name"] for event in cloud.stored] == [...]

Each has `to` (for --to), `environment` (its keys) and `settings(**changes)`, beside all that StandIn has.
"""

import base64
import json
import re
import threading
import time
from collections import defaultdict
from datetime import datetime

import msgspec

from spanferry.destinations.boltfoundry.settings import BoltFoundrySettings
from spanferry.destinations.cylestio.settings import CylestioSettings
from spanferry.destinations.cylestio_local.settings import CylestioLocalSettings
from spanferry.settings.values import Secret
from tests.support.stand_ins_http import Fault, Request, StandIn

__all__ = ["BoltFoundry", "CylestioCloud", "CylestioLocal", "Fault", "Request", "TokenExchange"]

ACCESS_KEY = "K2standInAccessKey9f3a7c1e"
API_KEY = "bf+stand-in-org-5d21"

_REQUIRED_ATTRIBUTES = {
    "session.start": ["session.id"],
    "session.end": ["session.id", "session.duration_ms", "session.events_count"],
    "llm.call.start": ["llm.vendor", "llm.model", "llm.request.data"],
    "llm.call.finish": ["llm.vendor", "llm.model", "llm.response.duration_ms"],
    "llm.call.error": ["llm.vendor", "llm.model", "error.message"],
    "tool.execution": ["tool.name", "tool.params"],
    "tool.result": ["tool.name", "tool.status", "tool.execution_time_ms"],
}
_EVENT_FIELDS = {
    "schema_version": re.compile(r"1\.0"),
    "timestamp": re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)"),
    "trace_id": re.compile("[0-9a-f]{32}"),
    "span_id": re.compile("[0-9a-f]{16}"),
    "name": re.compile("|".join(map(re.escape, _REQUIRED_ATTRIBUTES))),
    "level": re.compile("DEBUG|INFO|WARNING|ERROR"),
    "session_id": re.compile(".+", re.DOTALL),
}


def _object(body):
    """Return the JSON object in a body, or None."""
    try:
        return msgspec.json.decode(body, type=dict)
    except ValueError:
        return None


def event_problem(event):
    """Return why the Cylestio cloud would refuse an event, or None."""
    for name, pattern in _EVENT_FIELDS.items():
        if not isinstance(event.get(name), str) or not pattern.fullmatch(event[name]):
            return f"invalid {name}"
    attributes = event.get("attributes") or {}
    return next(
        (f"no {key}" for key in _REQUIRED_ATTRIBUTES[event["name"]] if attributes.get(key) is None), None
    )


class TokenExchange(StandIn):
    """This stands in for Descope's exchange of an access key. `issued` maps each token to its expiry."""

    def __init__(self, *, lifetime=600.0, **options):
        super().__init__(**options)
        self.lifetime = lifetime
        self.access_keys = {ACCESS_KEY}
        self.issued = {}

    def expire_tokens(self):
        with self._lock:
            self.issued.update(dict.fromkeys(self.issued, 0))

    def handle(self, request):
        if (request.method, request.path) != ("POST", "/v1/auth/accesskey/exchange"):
            return 404, {"errorDescription": "Not found"}
        project, _, key = request.headers.get("authorization", "").removeprefix("Bearer ").partition(":")
        if project != CylestioSettings().auth_project_id or key not in self.access_keys:
            return 401, {"errorCode": "E062802", "errorDescription": "Invalid access key"}
        if _object(request.body) != {"loginOptions": {}}:
            return 400, {"errorCode": "E011001", "errorDescription": "Request is malformed"}
        with self._lock:
            expires_at = time.time() + self.lifetime
            parts = ({"alg": "none"}, {"exp": expires_at, "jti": len(self.issued)}, "unsigned")
            token = ".".join(
                base64.urlsafe_b64encode(json.dumps(p).encode()).decode().rstrip("=") for p in parts
            )
            self.issued[token] = expires_at
        return 200, {"sessionJwt": token}


class CylestioCloud(StandIn):
    """This stands in for the cloud. `auth` is its token exchange, which the `with` block runs too."""

    def __init__(self, *, token_lifetime=600.0, **options):
        super().__init__(**options)
        self.auth = TokenExchange(lifetime=token_lifetime, tls=options.get("tls"))

    def __enter__(self):
        self.auth.start()
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self.auth.stop()

    @property
    def to(self):
        return f"cylestio={self.url}"

    @property
    def environment(self):
        return {"CYLESTIO_ACCESS_KEY": ACCESS_KEY, "CYLESTIO_AUTH_URL": self.auth.url}

    def settings(self, **changes):
        usual = {"endpoint": self.url, "access_key": Secret(ACCESS_KEY), "auth_url": self.auth.url}
        return CylestioSettings(**usual | changes)

    def expire_tokens(self):
        self.auth.expire_tokens()

    def handle(self, request):
        if request.path != "/v1/telemetry":
            return 404, {"detail": "Not Found"}
        if request.method != "POST":
            return 405, {"detail": "Method Not Allowed"}
        token = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self.auth.issued.get(token, 0) <= time.time():
            return 401, {"detail": "Invalid or expired token"}
        event = _object(request.body) if request.headers.get("content-type") == "application/json" else None
        if problem := "not a JSON object" if event is None else event_problem(event):
            return 400, {"detail": problem}
        self.store(event)
        return 201, {"success": True}


class BoltFoundry(StandIn):
    """This stands in for Bolt Foundry.

    `stored` has the samples, and `ignored` what came without deck metadata.
    `decks` lists each deck's slug as it is made. Like the real one it looks a deck up and then makes
    it, so two first samples at once make the deck twice.
    """

    def __init__(self, *, deck_creation_time=0.02, **options):
        super().__init__(**options)
        self.deck_creation_time = deck_creation_time
        self.decks = []
        self.ignored = []

    @property
    def to(self):
        return f"boltfoundry={self.url}"

    @property
    def environment(self):
        return {"BF_API_KEY": API_KEY}

    def settings(self, **changes):
        return BoltFoundrySettings(**{"endpoint": self.url, "api_key": Secret(API_KEY)} | changes)

    def handle(self, request):
        if request.path != "/api/telemetry":
            return 404, {"error": "Not found"}
        if request.method != "POST":
            return 405, {"error": "Method not allowed"}
        key = request.headers.get("x-bf-api-key", "")
        if not key.startswith("bf+"):
            return 401, {"error": "Invalid API key" if key else "API key required"}
        if (telemetry := _object(request.body)) is None:
            return 400, {"error": "Invalid JSON"}
        if (metadata := telemetry.get("bfMetadata")) is None:
            if self.record:
                self.ignored.append(telemetry)
            return 200, {"success": True, "message": "Telemetry processed without deck metadata"}
        if not isinstance(metadata.get("deckId"), str):
            return 500, {"error": "Internal server error", "details": "no deckId"}
        deck = slug(metadata["deckId"])
        if deck not in self.decks:
            time.sleep(self.deck_creation_time)
            self.decks.append(deck)
        self.store(telemetry)
        return 200, {"success": True, "deckId": deck, "sampleId": f"sample-{self.count}"}


def slug(deck_id):
    """Return the form of the id by which Bolt Foundry finds a deck."""
    return "-".join(re.findall("[a-z0-9]+", re.sub(r"[^a-z0-9\s_-]", "", deck_id.lower())))


class _Batch(msgspec.Struct):
    events: list[msgspec.Raw]


class CylestioLocal(StandIn):
    """This is a fast stand-in for the Local Server's batch and read-back routes.

    It serves one request at a time, takes `event_time` seconds for each event, and finishes a batch
    whose client has gone. `refuse` is a function from an event to an error or None. With
    `record=False` it only counts events, for benchmarks.
    """

    def __init__(self, *, event_time=0.0, **options):
        super().__init__(**options)
        self.event_time = event_time
        self.refuse = lambda event: None
        self.environment = {}
        self._traces = defaultdict(list)
        self._busy = threading.Lock()

    @property
    def to(self):
        return f"cylestio-local={self.url}"

    def settings(self, **changes):
        return CylestioLocalSettings(**{"endpoint": self.url} | changes)

    def handle(self, request):
        with self._busy:
            if request.path == "/v1/telemetry/batch":
                return (
                    self._receive_batch(request)
                    if request.method == "POST"
                    else (405, {"detail": "Method Not Allowed"})
                )
            if request.path.startswith("/v1/telemetry/traces/"):
                return 200, [
                    _listed(event) for event in self._traces.get(request.path.rpartition("/")[2], [])
                ]
            if request.path == "/v1/telemetry/events":
                return 200, self._search(request.query)
        return 404, {"detail": "Not Found"}

    def _receive_batch(self, request):
        invalid = 400, {"error": {"code": "VALIDATION_ERROR", "message": "Invalid request parameters"}}
        try:
            events = msgspec.json.decode(request.body, type=_Batch).events
        except ValueError:
            return invalid
        if len(events) > 1000:
            return 500, {"error": {"code": "INTERNAL_SERVER_ERROR"}}
        details = []
        if self.record:
            events = [_object(event) or {} for event in events]
            if not all(event.keys() >= {"schema_version", "timestamp", "name", "level"} for event in events):
                return invalid
            details = [
                {"index": n, "error": e} for n, event in enumerate(events) if (e := self._store_event(event))
            ]
        else:
            self.count += len(events)
        totals = {"total": len(events), "processed": len(events) - len(details), "failed": len(details)}
        return 201, {"success": not details, **totals, "details": details or None}

    def _store_event(self, event):
        if self.event_time:
            time.sleep(self.event_time)
        if event["schema_version"] != "1.0":
            return "Failed to process event: Unsupported schema version"
        if (result := event.get("attributes", {}).get("tool.result")) and isinstance(result, list):
            return "Failed to process event: type 'list' is not supported"
        if error := self.refuse(event):
            return error
        self.store(event)
        self._traces[event.get("trace_id")].append(event)
        return None

    def _search(self, query):
        events = self._traces.get(query["trace_id"], []) if "trace_id" in query else self.stored
        since, until = (
            _parse_time(query.get("from_time", "0001-01-01")),
            _parse_time(query.get("to_time", "9999-12-31")),
        )
        found = [e for e in events if query.get("event_name", e["name"]) == e["name"]]
        found = [e for e in found if since <= _parse_time(e["timestamp"]) <= until]
        return [_listed(e) for e in found[int(query.get("offset", 0)) :][: int(query.get("limit", 100))]]


def _parse_time(timestamp):
    return datetime.fromisoformat(timestamp).replace(tzinfo=None)


def _listed(event):
    """Return an event as the server's read routes show it: no zone, and all of it again as its attributes."""
    return event | {"timestamp": _parse_time(event["timestamp"]).isoformat(), "attributes": event}
