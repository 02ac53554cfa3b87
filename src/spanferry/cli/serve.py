"""`spanferry serve` runs the receivers, the pipeline and the admin server until it gets a signal."""

import asyncio
import ctypes
import gc
import platform
import signal
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import click

from spanferry.admin.recent_calls import RecentCalls
from spanferry.admin.server import AdminServer
from spanferry.cli.kafka import kafka_pipeline
from spanferry.cli.options import (
    CONTENT_NOTICES,
    config_option,
    content_option,
    load_command_settings,
    state_dir_option,
    to_option,
)
from spanferry.diagnostics import metrics
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import SettingsError
from spanferry.model.calls import UNKNOWN, ModelCall
from spanferry.model.payloads import Payload
from spanferry.runners.local.pipeline import LocalPipeline, Pipeline
from spanferry.settings.load import default_state_dir
from spanferry.settings.schema import Settings
from spanferry.settings.values import MIB
from spanferry.sources.server.receiver import Receiver
from spanferry.translation.sessions.stage import CallWatcher

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # glibc's malloc.h


@click.command(epilog="\b\nExample:\n  spanferry serve --to cylestio-local=http://127.0.0.1:8000")
@to_option
@content_option
@config_option
@state_dir_option
@click.option(
    "--grpc", metavar="HOST:PORT", help="Where OTLP/gRPC listens, or off. [default: 127.0.0.1:4317]"
)
@click.option(
    "--http", metavar="HOST:PORT", help="Where OTLP/HTTP listens, or off. [default: 127.0.0.1:4318]"
)
@click.option(
    "--admin", metavar="HOST:PORT", help="The status page and metrics, or off. [default: 127.0.0.1:13133]"
)
@click.option("--kafka", metavar="BROKERS", help="Share the work with other copies through these brokers.")
def serve(to: Sequence[str], **flags: str | None) -> None:
    """Receive OTLP, and deliver the model calls, tool runs and sessions in it.

    With no destination, it prints a line for each call that it finds, and stores nothing.
    """
    _tune_allocator()
    asyncio.run(_serve(load_command_settings(to=to, **flags)))


async def _serve(settings: Settings) -> None:
    diagnostics, recent, stopping = Diagnostics(), RecentCalls(), _stop_signal()
    pipeline = _make_pipeline(settings, diagnostics, recent)
    receiver = Receiver(settings.receivers.otlp, pipeline, diagnostics)
    admin = AdminServer(settings, diagnostics, recent)
    pipeline.start()
    async with AsyncExitStack() as servers:
        try:
            await admin.start()
            servers.push_async_callback(admin.stop)
            await receiver.start()
        except SettingsError:
            pipeline.stop(time.monotonic())
            raise
        _tune_interpreter()
        _log_start(settings, receiver, admin)
        admin.ready, admin.receiver_addresses = True, receiver.addresses
        pipeline.start_pinging()
        await stopping.wait()
        admin.ready = False
        timeout = settings.service.shutdown_timeout
        deadline = time.monotonic() + timeout
        await receiver.stop(timeout / 4)
        await asyncio.to_thread(pipeline.stop, deadline)
    _log_stop(settings, diagnostics)


def _make_pipeline(settings: Settings, diagnostics: Diagnostics, recent: RecentCalls) -> Pipeline:
    if settings.service.kafka.brokers:
        return kafka_pipeline(settings, diagnostics, recent.add)
    if settings.receivers.kafka.topics:
        raise SettingsError("receivers.kafka names topics, but no brokers are set: give --kafka BROKERS")
    if not settings.exporters:
        return LocalPipeline(settings, diagnostics, None, on_call=_CallPrinter(recent.add))
    folder = Path(settings.service.state_dir or default_state_dir())
    return LocalPipeline(settings, diagnostics, folder, on_call=recent.add)


def _stop_signal() -> asyncio.Event:
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()

    def stop(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once, which loses nothing
        loop.call_soon_threadsafe(stopping.set)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    return stopping


def _log_start(settings: Settings, receiver: Receiver, admin: AdminServer) -> None:
    for protocol, address in receiver.addresses.items():
        log.info("Receiving OTLP/%s on %s", {"grpc": "gRPC", "http": "HTTP"}[protocol], address)
    if topics := settings.receivers.kafka.topics:
        log.info("Receiving OTLP from Kafka's %s", ", ".join(topics))
    if admin.address:
        log.info("Status page on http://%s/", admin.address)
    if settings.exporters:
        destinations = (f"{name} at {exporter.endpoint}" for name, exporter in settings.exporters.items())
        log.info("Delivering to %s", ", ".join(destinations))
        log.info("%s", CONTENT_NOTICES[settings.processors.privacy.content])
    else:
        log.info("No destination is set, so calls are only printed. Give --to to deliver them.")


def _log_stop(settings: Settings, diagnostics: Diagnostics) -> None:
    if settings.service.kafka.brokers:
        log.info("Stopped. What waits is in Kafka, for the other copies or the next start.")
        return
    gauges = diagnostics.gauges()
    spans, events = (
        int(sum(value for (metric, _), value in gauges.items() if metric == wanted))
        for wanted in (metrics.SPANS_WAITING, metrics.QUEUE_SIZE)
    )
    if spans or events:
        log.info("Stopped. %d spans and %d events wait for the next start.", spans, events)
    else:
        log.info("Stopped, with nothing left to deliver.")


class _CallPrinter:
    """This prints a line for each call, which `serve` does when it has no destination."""

    def __init__(self, next_watcher: CallWatcher) -> None:
        self._next_watcher = next_watcher

    def __call__(self, call: ModelCall, payloads: Mapping[str, Sequence[Payload]]) -> None:
        encoding = sys.stdout.encoding
        with suppress(OSError):  # the reader of a pipe has gone
            print(_format_call(call).encode(encoding, "backslashreplace").decode(encoding), flush=True)
        self._next_watcher(call, payloads)


def _format_call(call: ModelCall) -> str:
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


def _tune_allocator() -> None:
    """Have glibc give large blocks back as they are freed, and reuse the others across threads.

    By default each thread keeps the most that it has ever used, which can double the process's peak.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2 * MIB)
        mallopt(_M_TRIM_THRESHOLD, 4 * MIB)
        mallopt(_M_ARENA_MAX, 1)


def _tune_interpreter() -> None:
    """Tune for throughput. Call this once the long-lived objects exist."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)  # buffered traces hold no cycles, so the collector has little to find
    sys.setswitchinterval(0.001)  # each row that SQLite writes waits this long for a busy thread
