"""Suggests what the user may have meant by an unknown key or value."""

from collections.abc import Iterable

from spanferry.settings.locations import KeyPath

# Keys that come along when a Collector's file is copied: the end of the key's path -> advice
_COLLECTOR_KEYS = {
    "extensions": "health checks are on service.admin, and storage is service.state_dir",
    "service.pipelines": "leave it out: all that is received goes to every exporter",
    "service.telemetry": "use service.logs; metrics are on service.admin",
    "processors.batch": "batching is each exporter's sending_queue.batch",
    "processors.memory_limiter": "limit processors.assembly.max_waiting_size",
    "grpc.max_recv_msg_size_mib": "use receivers.otlp.max_request_body_size",
    "http.max_request_body_size": "use receivers.otlp.max_request_body_size, for both protocols",
    "sending_queue.enabled": "the queue is always on",
    "sending_queue.queue_size": "the queue's limit is max_bytes",
    "sending_queue.storage": "the queue is in service.state_dir",
    "retry_on_failure.enabled": "retries are always on",
    "retry_on_failure.max_elapsed_time": "data waits for as long as an outage lasts",
    "tls.insecure": "for no TLS, give an http:// endpoint",
    "tls.insecure_skip_verify": "name the authority to trust in ca_file",
}


def advice_for_collector_key(path: KeyPath) -> str | None:
    return _COLLECTOR_KEYS.get(".".join(path[-2:])) or _COLLECTOR_KEYS.get(path[-1])


def nearest(word: str, valid: Iterable[str]) -> str | None:
    import difflib

    matches = difflib.get_close_matches(word.lower(), list(valid), n=1)
    return matches[0] if matches else None


def suggest(word: str, valid: Iterable[str]) -> str:
    names = list(valid)
    match = nearest(word, names)
    return f"did you mean {match}?" if match else f"use one of {', '.join(names)}"
