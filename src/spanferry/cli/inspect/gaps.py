"""What a call, a tool run or a trace lacks, and what follows from that."""

from collections.abc import Iterator, Sequence

from spanferry.cli.inspect.accounts import Gap
from spanferry.model.calls import UNKNOWN, ModelCall, ToolRun
from spanferry.translation.outputs import AssembledTrace

_UNRECORDED = "not in the telemetry"
_SENT_AS_UNKNOWN = f"{_UNRECORDED}, so it is sent as {UNKNOWN}"


def call_gaps(call: ModelCall) -> Iterator[Gap]:
    if call.model == UNKNOWN:
        yield Gap("model", _SENT_AS_UNKNOWN)
    if not call.vendor:
        yield Gap("vendor", _SENT_AS_UNKNOWN)
    is_chat, answered = call.operation != "embedding", call.failure is None
    if answered and call.input_tokens is None:
        yield Gap("input_tokens", _why_no_tokens(call))
    if answered and is_chat and call.output_tokens is None:
        yield Gap("output_tokens", _why_no_tokens(call))
    if call.cut_by:
        yield Gap("content", f"the SDK has cut it short: raise {call.cut_by}")
    if is_chat and not call.messages:
        cure = f": {call.content_switch}" if call.content_switch else ""
        yield Gap("messages", f"{_UNRECORDED}, so Bolt Foundry stores nothing{cure}")
    if is_chat and answered and not call.choices:
        yield Gap("reply", _UNRECORDED)


def _why_no_tokens(call: ModelCall) -> str:
    if call.parameters.get("stream") and call.vendor == "openai":
        return "OpenAI counts a stream's tokens only with stream_options.include_usage"
    return _UNRECORDED


def run_gaps(run: ToolRun) -> Iterator[Gap]:
    if not run.name:
        yield Gap("name", _SENT_AS_UNKNOWN)
    if run.arguments is None:
        yield Gap("arguments", _UNRECORDED)
    if run.result is None and run.failure is None:
        yield Gap("result", _UNRECORDED)


def trace_gaps(trace: AssembledTrace, steps: Sequence[ModelCall | ToolRun]) -> Iterator[Gap]:
    if not trace.spans:
        yield Gap("spans", "the input has only log records of this trace")
    elif not trace.rooted:
        yield Gap("root", "it is not in the input, so any session, user or agent that it names is lost")
    if any(step.context.session_id == trace.trace_id for step in steps):
        yield Gap("session", "no span names one, so the trace is its own session")
