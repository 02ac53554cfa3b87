"""A line for each call, which `serve` prints when it has no destination."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from spanferry.diagnostics.formatting import printable
from spanferry.model.calls import UNKNOWN, ModelCall
from spanferry.model.payloads import Payload
from spanferry.translation.sessions.stage import CallWatcher


class CallPrinter:
    def __init__(self, then: CallWatcher) -> None:
        self._then = then

    def __call__(self, call: ModelCall, payloads: Mapping[str, Sequence[Payload]]) -> None:
        encoding = sys.stdout.encoding
        with suppress(OSError):  # the reader of a pipe has gone
            print(describe(call).encode(encoding, "backslashreplace").decode(encoding), flush=True)
        self._then(call, payloads)


def describe(call: ModelCall) -> str:
    tokens = (f"{'?' if count is None else count}" for count in (call.input_tokens, call.output_tokens))
    fields = [
        f"{datetime.fromtimestamp(call.start_ns // 10**9, UTC):%Y-%m-%dT%H:%M:%SZ}",
        f"{call.vendor or UNKNOWN}/{call.model}",
        "tokens {} in, {} out".format(*tokens),
        f"{max(call.end_ns - call.start_ns, 0) / 1e6:.0f} ms",
        f"agent {call.context.agent}",
        f"session {call.context.session_id}",
    ]
    if call.failure:
        fields.append(f"failed: {call.failure.type or call.failure.status or 'error'}")
    return printable("  ".join(fields))
