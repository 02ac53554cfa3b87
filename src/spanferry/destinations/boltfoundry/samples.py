"""Renders a chat call as Bolt Foundry's record of one request and its response."""

from collections.abc import Sequence
from typing import Any

from msgspec import Struct, structs

from spanferry.destinations.boltfoundry.decks import Deck, DeckResolver
from spanferry.destinations.boltfoundry.vendor_urls import complete_url
from spanferry.destinations.rendering import (
    chat_request,
    encode,
    error_message,
    milliseconds,
    timestamp,
    total_tokens,
)
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import UNKNOWN, Failure, ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.outcomes import Outcome
from spanferry.model.payloads import Ordering, Payload
from spanferry.model.sessions import Event

_KIND = "telemetry"
_HEADERS: dict[str, str] = {}  # required, and not in the telemetry
_NO_REPLY = Message("assistant", None)
_FINISH_REASONS = {
    "complete": "stop",
    "completed": "stop",
    "end_turn": "stop",
    "stop_sequence": "stop",
    "max_output_tokens": "length",
    "max_tokens": "length",
    "tool-calls": "tool_calls",
    "tool_call": "tool_calls",
    "tool_use": "tool_calls",
    "content-filter": "content_filter",
    "safety": "content_filter",
}


class _Request(Struct, gc=False):
    url: str
    method: str
    headers: dict[str, str]
    body: dict[str, Any]
    timestamp: str


class _Response(Struct, gc=False):
    status: int
    headers: dict[str, str]
    body: dict[str, Any]
    timestamp: str


class _Telemetry(Struct, rename="camel", omit_defaults=True, gc=False):
    timestamp: str
    duration: int
    provider: str
    provider_api_version: str
    model: str
    request: _Request
    response: _Response
    session_id: str | None = None
    user_id: str | None = None
    bf_metadata: Deck | None = None


class BoltFoundryRenderer:
    """The `Renderer` for Bolt Foundry. Only chat calls have a payload."""

    def __init__(self, exporter: str, diagnostics: Diagnostics) -> None:
        self._decks = DeckResolver(exporter, diagnostics)

    def render(self, event: Event) -> Sequence[Payload]:
        if not isinstance(event, ModelCall) or event.operation == "embedding":
            return ()
        call, model = event, event.model
        started = timestamp(call.start_ns)
        url, version = complete_url(call.url, call.vendor, call.api, call.request_model or model)
        status, body = (200, _completion(call)) if call.failure is None else _error(call.failure)
        # People grade and train on samples, so a sample needs the request and the whole reply.
        is_sample = call.outcome is Outcome.SUCCEEDED and call.messages and call.choices
        deck = self._decks.resolve(call) if is_sample else None
        telemetry = _Telemetry(
            started,
            milliseconds(call.end_ns - call.start_ns),
            call.vendor or UNKNOWN,
            version,
            model,
            _Request(url, "POST", _HEADERS, chat_request(call), started),
            _Response(status, _HEADERS, body, timestamp(max(call.start_ns, call.end_ns))),
            call.context.session_id,
            call.context.user_id,
            deck,
        )
        # The server looks a deck up and then creates it, so two first samples would make two decks.
        ordering_key, ordering = ("", Ordering.WITHIN) if deck is None else (deck.slug, Ordering.FIRST_ALONE)
        return (Payload(encode(telemetry), ordering_key, ordering, call.key, _KIND),)


def _error(failure: Failure) -> tuple[int, dict[str, Any]]:
    # A stream can fail after its 200, which here would pass for a success.
    status = failure.status if failure.status and 400 <= failure.status <= 599 else 500
    return status, {"error": {"message": error_message(failure), "type": failure.type or UNKNOWN}}


def _completion(call: ModelCall) -> dict[str, Any]:
    # The server's pages read the first choice, so there always is one.
    choices = call.choices or [Choice(_NO_REPLY)]
    completion: dict[str, Any] = {
        "object": "chat.completion",
        "model": call.model,
        "choices": [_choice(n, choice, call) for n, choice in enumerate(choices)],
    }
    if call.response_id:
        completion["id"] = call.response_id
    if usage := _usage(call):
        completion["usage"] = usage
    return completion


def _choice(index: int, choice: Choice, call: ModelCall) -> dict[str, Any]:
    message = choice.message
    if isinstance(message.content, list):
        message = structs.replace(message, content=message.text)
    if reason := choice.finish_reason or (None if index else call.finish_reason):
        reason = reason.lower()
        reason = _FINISH_REASONS.get(reason, reason)
    if reason == "stop" and message.tool_calls:  # only OpenAI's chat API and Anthropic tell the two apart
        reason = "tool_calls"
    return {"index": index, "message": message, "finish_reason": reason}


def _usage(call: ModelCall) -> dict[str, Any]:
    usage: dict[str, Any] = {}
    if call.input_tokens is not None:
        usage["prompt_tokens"] = call.input_tokens
    if call.output_tokens is not None:
        usage["completion_tokens"] = call.output_tokens
    if (total := total_tokens(call)) is not None:
        usage["total_tokens"] = total
    if call.cached_tokens is not None:
        usage["prompt_tokens_details"] = {"cached_tokens": call.cached_tokens}
    if call.reasoning_tokens is not None:
        usage["completion_tokens_details"] = {"reasoning_tokens": call.reasoning_tokens}
    return usage
