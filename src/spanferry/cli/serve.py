"""`spanferry serve`."""

import asyncio
import signal
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path

import click

from spanferry.admin.recent import RecentCalls
from spanferry.admin.server import AdminServer
from spanferry.cli.call_lines import CallPrinter
from spanferry.cli.kafka import kafka_pipeline
from spanferry.cli.options import (
    CONTENT_NOTES,
    config_option,
    content_option,
    start_with_settings,
    state_dir_option,
    to_option,
)
from spanferry.cli.tuning import tune_allocator, tune_for_throughput
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import SettingsError
from spanferry.runners.local.pipeline import LocalPipeline, Pipeline
from spanferry.settings.load import default_state_dir
from spanferry.settings.schema import Settings
from spanferry.sources.server.receiver import Receiver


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
    tune_allocator()
    asyncio.run(_serve(start_with_settings(to=to, **flags)))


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
        tune_for_throughput()
        _announce(settings, receiver, admin)
        admin.ready, admin.receiver_addresses = True, receiver.addresses
        pipeline.check_health()
        await stopping.wait()
        admin.ready = False
        timeout = settings.service.shutdown_timeout
        deadline = time.monotonic() + timeout
        await receiver.stop(timeout / 4)
        await asyncio.to_thread(pipeline.stop, deadline)
    _say_goodbye(settings, diagnostics)


def _make_pipeline(settings: Settings, diagnostics: Diagnostics, recent: RecentCalls) -> Pipeline:
    if settings.service.kafka.brokers:
        return kafka_pipeline(settings, diagnostics, recent.add)
    if settings.receivers.kafka.topics:
        raise SettingsError("receivers.kafka names topics, but no brokers are set: give --kafka BROKERS")
    if not settings.exporters:
        return LocalPipeline(settings, diagnostics, None, on_call=CallPrinter(recent.add))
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


def _announce(settings: Settings, receiver: Receiver, admin: AdminServer) -> None:
    for protocol, address in receiver.addresses.items():
        log.info("Receiving OTLP/%s on %s", {"grpc": "gRPC", "http": "HTTP"}[protocol], address)
    if topics := settings.receivers.kafka.topics:
        log.info("Receiving OTLP from Kafka's %s", ", ".join(topics))
    if admin.address:
        log.info("Status page on http://%s/", admin.address)
    if settings.exporters:
        places = (f"{name} at {exporter.endpoint}" for name, exporter in settings.exporters.items())
        log.info("Delivering to %s", ", ".join(places))
        log.info("%s", CONTENT_NOTES[settings.processors.privacy.content])
    else:
        log.info("No destination is set, so calls are only printed. Give --to to deliver them.")


def _say_goodbye(settings: Settings, diagnostics: Diagnostics) -> None:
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
