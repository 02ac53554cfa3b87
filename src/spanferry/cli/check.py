"""`spanferry check` validates the settings, and tests whether each destination answers."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import click

from spanferry.cli.kafka import check_kafka
from spanferry.cli.options import config_option, load_command_settings, require_destination, to_option
from spanferry.destinations.registry import make_clients
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import CheckResult, Client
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
    settings = load_command_settings(to=to, config=config)
    if not (config or os.environ.get("SPANFERRY_CONFIG")):  # `serve` runs on a file with no destination
        require_destination(settings)
    clients = make_clients(settings, Diagnostics())
    _print_result("settings", _check_settings(settings))
    failed = False
    if settings.service.kafka.brokers:
        _print_result("kafka", result := check_kafka(settings))
        failed = result.problem is not None
    with ThreadPoolExecutor() as pool:  # so that unresponsive destinations time out together
        for name, result in zip(clients, pool.map(_check_client, clients.values()), strict=True):
            _print_result(name, result)
            failed |= result.problem is not None
    sys.exit(1 if failed else 0)


def _check_settings(settings: Settings) -> CheckResult:
    """Return what was verified. Raise `SettingsError` for a TLS file that `serve` could not use."""
    result = CheckResult(verified=["every key is known, and every value is valid"])
    protocols = settings.receivers.otlp.protocols
    for protocol, listener in (("gRPC", protocols.grpc), ("HTTP", protocols.http)):
        if listener.tls and listener.endpoint != "off":
            tls_context(listener.tls)
            result.verified.append(f"the {protocol} receiver's certificate and key belong together")
    if not settings.exporters:
        result.unverified.append("any destination: none is set")
    return result


def _check_client(client: Client) -> CheckResult:
    with closing(client):
        return client.check()


def _print_result(name: str, result: CheckResult) -> None:
    click.secho(f"{name}: {'failed' if result.problem else 'ok'}", bold=True)
    findings = (result.verified, result.unverified, [result.problem] if result.problem else [])
    for (label, colour), texts in zip(_COLOURS.items(), findings, strict=True):
        for text in texts:
            click.echo(f"  {click.style(label.ljust(12), fg=colour)}  {printable(text)}")
