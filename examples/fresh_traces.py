"""Prints the trace in traces.jsonl as if the application had just made it.

    python examples/fresh_traces.py | spanferry send - --to cylestio-local

The times are moved to the present, because the Local Server shows only the last 30 days by default.
The trace id is new each time, because `spanferry send` skips the calls that it has sent before.
"""

import json
import secrets
import time
from pathlib import Path

RECORDING = Path(__file__).with_name("traces.jsonl")  # one OTLP/JSON request, which holds one trace


def main() -> None:
    request = json.loads(RECORDING.read_bytes())
    spans = [
        span
        for resource in request["resourceSpans"]
        for scope in resource["scopeSpans"]
        for span in scope["spans"]
    ]
    age = time.time_ns() - max(int(span["endTimeUnixNano"]) for span in spans)
    trace_id = secrets.token_hex(16)
    for span in spans:
        span["traceId"] = trace_id
        for key in ("startTimeUnixNano", "endTimeUnixNano"):
            span[key] = str(int(span[key]) + age)
    print(json.dumps(request))


if __name__ == "__main__":
    main()
