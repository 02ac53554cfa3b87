"""`spanferry check` validates the settings, and tests whether each destination answers."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import click

from spanferry.cli.kafka import kafka_probe
from spanferry.cli.options import config_option, require_destination, start_with_settings, to_option
from spanferry.destinations.registry import make_clients
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client, Probe
from spanferry.settings.schema import Settings
from spanferry.sources.server.listening import tls_context

_COLOURS = {"verified": "green", "not verified": "yellow", "problem": "red"}


@click.command(
    short_help="Try the settings, addresses and credentials.",
    epilog="\b\nExamples:\n  spanferry check --to cylestio-local\n  spanferry check --config spanferry.yaml",
)
@to_option
@config_option
def check(to: tuple[str, ...], config: str | None) -> None:
    """Validate the settings, then try each destination's address and credentials.

    Nothing is stored at a destination, so the report also says what could not be verified.

    Exit status: 0 no problem found, 1 a destination has a problem, 2 a setting is wrong or a key is missing.
    """
    settings = start_with_settings(to=to, config=config)
    if not (config or os.environ.get("SPANFERRY_CONFIG")):  # `serve` runs on a file with no destination
        require_destination(settings)
    clients = make_clients(settings, Diagnostics())
    _print_probe("settings", _probe_settings(settings))
    failed = False
    if settings.service.kafka.brokers:
        _print_probe("kafka", probe := kafka_probe(settings))
        failed = probe.problem is not None
    with ThreadPoolExecutor() as pool:  # so that unresponsive destinations time out together
        for name, probe in zip(clients, pool.map(_probe, clients.values()), strict=True):
            _print_probe(name, probe)
            failed |= probe.problem is not None
    sys.exit(1 if failed else 0)


def _probe_settings(settings: Settings) -> Probe:
    """Return what was verified. Raise `SettingsError` for a TLS file that `serve` could not use."""
    probe = Probe(verified=["every key is known, and every value is valid"])
    protocols = settings.receivers.otlp.protocols
    for protocol, listener in (("gRPC", protocols.grpc), ("HTTP", protocols.http)):
        if listener.tls and listener.endpoint != "off":
            tls_context(listener.tls)
            probe.verified.append(f"the {protocol} receiver's certificate and key belong together")
    if not settings.exporters:
        probe.unverified.append("any destination: none is set")
    return probe


def _probe(client: Client) -> Probe:
    with closing(client):
        return client.probe()


def _print_probe(name: str, probe: Probe) -> None:
    click.secho(f"{name}: {'failed' if probe.problem else 'ok'}", bold=True)
    findings = (probe.verified, probe.unverified, [probe.problem] if probe.problem else [])
    for (label, colour), texts in zip(_COLOURS.items(), findings, strict=True):
        for text in texts:
            click.echo(f"  {click.style(label.ljust(12), fg=colour)}  {printable(text)}")
