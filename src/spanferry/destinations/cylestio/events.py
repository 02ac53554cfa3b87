"""Renders model calls, tool runs and sessions as Cylestio's seven events."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar

import msgspec

from spanferry.destinations.rendering import (
    chat_request,
    encode,
    error_message,
    milliseconds,
    timestamp,
    total_tokens,
)
from spanferry.model.calls import UNKNOWN, Failure, ModelCall, Origin, Step, ToolRun
from spanferry.model.ids import step_key
from spanferry.model.messages import Message, ToolCall
from spanferry.model.outcomes import Outcome
from spanferry.model.payloads import Ordering, Payload
from spanferry.model.sessions import Event, SessionEnd, SessionEvent

EventAttributes = dict[str, Any]

_EVENTS_PER_STEP = 2
_PLAIN_OUTCOMES = (Outcome.SUCCEEDED, Outcome.FAILED)  # which the API's own names and statuses express
_decode = msgspec.json.Decoder().decode


class _Envelope(msgspec.Struct, tag_field="schema_version", tag="1.0", omit_defaults=True, gc=False):
    timestamp: str
    trace_id: str
    span_id: str
    name: str
    level: str
    agent_id: str
    session_id: str
    attributes: EventAttributes
    parent_span_id: str | None = None


class CylestioRenderer:
    """The `Renderer` for the Cylestio cloud. A step becomes a start event and an end event.

    The `_describe` methods add to those events' attributes, so a variant of the API can extend them.
    """

    # The names of a step's start, of its end, and of its end when it failed.
    CALL_EVENTS: ClassVar[tuple[str, str, str]] = ("llm.call.start", "llm.call.finish", "llm.call.error")
    RUN_EVENTS: ClassVar[tuple[str, str, str]] = ("tool.execution", "tool.result", "tool.result")

    def render(self, event: Event) -> Sequence[Payload]:
        if isinstance(event, SessionEvent):
            return (_render_session_event(event),)
        start = self._common_attributes(event)
        if isinstance(event, ModelCall):
            start["llm.vendor"] = event.vendor or UNKNOWN
            start["llm.model"] = event.model
            end = start.copy()
            self._describe_call(event, start, end)
            return self._render_step(event, self.CALL_EVENTS, start, end)
        start["tool.name"] = event.name or UNKNOWN
        if event.call_id:
            start["tool.id"] = event.call_id
        if event.framework:
            start["framework.name"] = event.framework
        if event.inferred:
            start["tool.inferred"] = True
        if event.by_provider:
            start["tool.run_by"] = "provider"
        end = start.copy()
        self._describe_run(event, start, end)
        return self._render_step(event, self.RUN_EVENTS, start, end)

    def _render_step(
        self, step: Step, names: tuple[str, str, str], start: EventAttributes, end: EventAttributes
    ) -> Sequence[Payload]:
        session = start["session.id"]
        key = step.key
        envelope = _Envelope(
            timestamp(step.start_ns),
            step.trace_id,
            step.span_id,
            names[0],
            "INFO",
            step.context.agent or UNKNOWN,
            session,
            start,
            step.parent_id,
        )
        first = Payload(self._encode(envelope), session, Ordering.WITHIN, key, names[0])
        if step.end_ns > step.start_ns:
            envelope.timestamp = timestamp(step.end_ns)
        envelope.name, envelope.level = (names[1], "INFO") if step.failure is None else (names[2], "ERROR")
        envelope.attributes = end
        return first, Payload(self._encode(envelope), session, Ordering.FOLLOWS, key, envelope.name)

    def _encode(self, envelope: object) -> bytes:
        return encode(envelope)

    def _common_attributes(self, step: Step) -> EventAttributes:
        context = step.context
        attributes = _host_attributes(step.origin).copy()
        if context.passed_through:
            attributes = self._passed_through(context.passed_through) | attributes
        attributes["session.id"] = context.session_id or step.trace_id
        if context.user_id:
            attributes["user.id"] = context.user_id
        if context.agent_id:  # as `agent.id`, it would take the place of the name at the Local Server
            attributes["gen_ai.agent.id"] = context.agent_id
        return attributes

    def _passed_through(self, attributes: EventAttributes) -> EventAttributes:
        return attributes

    def _describe_call(self, call: ModelCall, start: EventAttributes, end: EventAttributes) -> None:
        start["llm.request.data"] = chat_request(call)
        end["llm.response.duration_ms"] = milliseconds(call.end_ns - call.start_ns)
        if call.first_token_ms is not None:
            end["llm.response.time_to_first_token_ms"] = call.first_token_ms
        for content, reference in call.content_references.items():
            if content == "reply":
                end["llm.response.content_ref"] = reference
            else:
                start[f"llm.request.{content}_ref"] = reference
        _add_usage(call, end)
        if call.response_id:
            end["llm.response.id"] = call.response_id
        if call.finish_reason:
            end["llm.response.finish_reason"] = call.finish_reason
        if choices := call.choices:
            reply = choices[0].message
            end["llm.response.content"] = self._content(reply)
            if reply.reasoning_content:
                end["llm.response.reasoning"] = reply.reasoning_content
            if len(choices) > 1:
                end["llm.response.other_choices"] = [self._content(other.message) for other in choices[1:]]
        if call.outcome not in _PLAIN_OUTCOMES:
            end["llm.response.outcome"] = call.outcome.value
        if call.failure is not None:
            _add_error(call.failure, end)

    def _describe_run(self, run: ToolRun, start: EventAttributes, end: EventAttributes) -> None:
        start["tool.params"] = {} if run.arguments is None else run.arguments
        end["tool.status"] = "success" if run.failure is None else "error"
        end["tool.execution_time_ms"] = milliseconds(run.end_ns - run.start_ns)
        if run.result is not None:
            end["tool.result"] = run.result
        if run.outcome not in _PLAIN_OUTCOMES:
            end["tool.outcome"] = run.outcome.value
        if run.failure is not None:
            _add_error(run.failure, end)

    def _content(self, reply: Message) -> list[EventAttributes]:
        text = reply.text or reply.refusal
        items = [{"type": "text", "text": text}] if text else []
        if reply.tool_calls:
            items += map(self._tool_use, reply.tool_calls)
        return items

    def _tool_use(self, request: ToolCall) -> EventAttributes:
        function = request.function
        try:
            arguments = _decode(function.arguments or "{}")
        except (msgspec.DecodeError, ValueError, RecursionError):  # models do write broken JSON
            arguments = function.arguments
        return {"type": "tool_use", "id": request.id, "name": function.name, "input": arguments}


def _render_session_event(event: SessionEvent) -> Payload:
    attributes = _host_attributes(event.origin).copy()
    attributes["session.id"] = event.session_id
    if event.user_id:
        attributes["user.id"] = event.user_id
    name, ordering = "session.start", Ordering.OPENS
    if isinstance(event, SessionEnd):
        name, ordering = "session.end", Ordering.CLOSES
        # The API's page and the lifecycle page name these two differently.
        attributes["session.duration_ms"] = attributes["session_duration_ms"] = milliseconds(
            event.duration_ns
        )
        attributes["session.events_count"] = attributes["total_events"] = _EVENTS_PER_STEP * event.steps
        attributes["completion_status"] = "error" if event.failed else "completed"
    envelope = _Envelope(
        timestamp(event.time_ns),
        event.trace_id,
        event.span_id,
        name,
        "INFO",
        event.agent or UNKNOWN,
        event.session_id,
        attributes,
    )
    return Payload(
        encode(envelope), event.session_id, ordering, step_key(event.trace_id, event.span_id), name
    )


@lru_cache(maxsize=256)
def _host_attributes(origin: Origin) -> EventAttributes:
    values = {
        "host.name": origin.host_name,
        "host.arch": origin.host_arch,
        "host.cpu_count": origin.cpu_count,
        "os.name": origin.os_name,
        "os.version": origin.os_version,
        "process.runtime.name": origin.runtime_name,
        "process.runtime.version": origin.runtime_version,
    }
    return {name: value for name, value in values.items() if value is not None}


def _add_usage(call: ModelCall, attributes: EventAttributes) -> None:
    if call.input_tokens is not None:
        attributes["llm.usage.input_tokens"] = call.input_tokens
    if call.output_tokens is not None:
        attributes["llm.usage.output_tokens"] = call.output_tokens
    if (total := total_tokens(call)) is not None:
        attributes["llm.usage.total_tokens"] = total
    if call.cached_tokens is not None:
        attributes["llm.usage.cached_input_tokens"] = call.cached_tokens
    if call.cache_write_tokens is not None:
        attributes["llm.usage.cache_write_input_tokens"] = call.cache_write_tokens
    if call.reasoning_tokens is not None:
        attributes["llm.usage.reasoning_tokens"] = call.reasoning_tokens


def _add_error(failure: Failure, attributes: EventAttributes) -> None:
    attributes["error.message"] = error_message(failure)
    if failure.type:
        attributes["error.type"] = failure.type
