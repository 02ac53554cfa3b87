"""Requests just under the default limit, in the shapes that take the most memory.

`python -m tests.faults.large_requests` prints the peak memory of `serve` for each.
"""

import json
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import click
import grpc
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from spanferry.settings.receivers import OtlpReceiverSettings
from spanferry.settings.values import MIB
from tests.sources.server.harness import EXPORT_TRACES, JSON, PROTOBUF
from tests.storage.service import Service
from tests.storage.traffic import call, request, span
from tests.support.processes import wait_until
from tests.support.stand_ins import BoltFoundry, CylestioCloud, CylestioLocal

SIZE = 62 * MIB
_LARGEST = OtlpReceiverSettings().max_span_size - 4096
PROSE = "High water comes twice a day, a little later each day. "
WIDE = "Write to ada@shop.example \N{WATER WAVE} "  # is masked, and makes each character take four bytes
TOOL = {"type": "function", "name": "f", "parameters": {"properties": {"a": {"type": "string"}}}}
_WAIT_TIMEOUT = 1800


def _text(size, start=""):
    return start + PROSE * (size // len(PROSE))


def _calls(first, size, start="", one_trace=False):
    text, count = _text(size, start), SIZE // (size + 1000)
    return [call(first, n + 1, text) if one_trace else call(first + n, 0, text) for n in range(count)]


def _with_tools(first):
    tools = json.dumps([TOOL | {"name": f"f{n}"} for n in range(500)])
    count = SIZE // (len(json.dumps(tools)) + 1000)
    return [call(first + n, 0, attributes={"gen_ai.tool.definitions": tools}) for n in range(count)]


# Each makes its spans from the number of its first trace.
SHAPES = {
    "long calls": lambda first: _calls(first, 120_000, WIDE),
    "long calls in one trace": lambda first: _calls(first, 120_000, one_trace=True),
    "calls with many tools": _with_tools,
    "the largest calls": lambda first: _calls(first, _LARGEST, WIDE),
    "the largest calls in one trace": lambda first: _calls(first, _LARGEST, one_trace=True),
    "one call": lambda first: _calls(first, SIZE - 2000, WIDE),
    "short calls": lambda first: _calls(first, 0),
    "bare spans": lambda first: [span(first + n, 1, {}) for n in range(SIZE // 230)],
}


def as_protobuf(spans):
    """Spans that are not calls are repeated under new ids, to the size that they had in JSON."""
    message = ExportTraceServiceRequest()
    added = message.resource_spans.add().scope_spans.add().spans
    for each in spans:
        for copy in range(1 if each["attributes"] else 3):
            new = added.add(
                trace_id=bytes([copy]) + bytes.fromhex(each["traceId"])[1:],
                span_id=bytes.fromhex(each["spanId"]),
                parent_span_id=bytes.fromhex(each["parentSpanId"]),
                start_time_unix_nano=int(each["startTimeUnixNano"]),
                end_time_unix_nano=int(each["endTimeUnixNano"]),
            )
            for pair in each["attributes"]:
                ((kind, value),) = pair["value"].items()
                typed = {"int_value": int(value)} if kind == "intValue" else {"string_value": value}
                new.attributes.add(key=pair["key"], value=typed)
    return message.SerializeToString()


def peak_memory(service):
    status = Path(f"/proc/{service.serve.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024


def send_at_once(folder, shape, protocol, clients):
    """Return the peak memory, how many calls were sent, and how many Bolt Foundry got."""
    with ExitStack() as stack:
        kinds = (BoltFoundry, CylestioCloud, CylestioLocal)
        bolt, *others = (stack.enter_context(kind(record=False)) for kind in kinds)
        service = Service(folder, bolt, *others, assembly={"settle_wait": 6, "idle_wait": 6})
        stack.enter_context(service)
        bodies, calls = [], 0
        for client in range(clients):
            spans = SHAPES[shape](client * 1_000_000)
            calls += sum(bool(each["attributes"]) for each in spans)
            bodies.append(request(spans) if protocol == "json" else as_protobuf(spans))

        def is_accepted(body):
            if protocol != "grpc":
                response = service.serve.post(body, content_type=JSON if protocol == "json" else PROTOBUF)
                assert response.status_code in (200, 503), response.text
                return response.is_success
            options = [("grpc.enable_http_proxy", 0)]
            with grpc.insecure_channel(service.serve.grpc, options) as channel, suppress(grpc.RpcError):
                return channel.unary_unary(EXPORT_TRACES)(body, timeout=_WAIT_TIMEOUT) == b""

        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(lambda body: wait_until(lambda: is_accepted(body), _WAIT_TIMEOUT, 1), bodies))

        def is_done():
            made = service.metric("events_queued", destination="boltfoundry")
            return made >= calls and not (service.metric("spans_waiting") or service.metric("queue_size"))

        wait_until(is_done, _WAIT_TIMEOUT, 0.5)
        sent = (service.metric(name, destination="boltfoundry") for name in ("events_sent", "events_ignored"))
        return peak_memory(service), calls, sum(sent)


@click.command()
@click.argument("shapes", nargs=-1, type=click.Choice(list(SHAPES)))
@click.option("--clients", default=3, show_default=True, help="Each sends one request, all at once.")
def main(shapes, clients):
    for shape in shapes or SHAPES:
        peaks = []
        for protocol in ("json", "protobuf", "grpc"):
            with tempfile.TemporaryDirectory() as scratch:
                peak, made, delivered = send_at_once(Path(scratch) / "state", shape, protocol, clients)
            assert delivered == made
            peaks.append(f"{protocol} {peak // MIB} MiB")
        click.echo(f"{shape}: {', '.join(peaks)}")


if __name__ == "__main__":
    main()
