"""This module is the entry point of the `spanferry` command."""

import sys
from importlib import import_module

import click

from spanferry.diagnostics.logs import configure_logs
from spanferry.diagnostics.registry import log
from spanferry.errors import SettingsError, SpanferryError
from spanferry.settings.suggestions import suggest

# Each command's module is loaded only when it runs: `convert` needs no gRPC.
COMMANDS = {
    "serve": "serve",
    "convert": "convert",
    "send": "send",
    "inspect": "inspect.command",
    "check": "check",
    "queue": "queue.command",
}

_EPILOG = """\b
Example:
  spanferry serve --to cylestio-local

\b
Shell completion (or zsh_source, fish_source):
  eval "$(_SPANFERRY_COMPLETE=bash_source spanferry)"
"""


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"spanferry.cli.{COMMANDS[cmd_name]}"), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}; {suggest(args[0], COMMANDS)}")
        return super().resolve_command(ctx, args)


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_EPILOG,
)
@click.version_option(package_name="spanferry", prog_name="spanferry", message="%(prog)s %(version)s")
def spanferry() -> None:
    """Carry the model calls, tool runs and sessions in OpenTelemetry traces to Cylestio and Bolt Foundry.

    Exit status: 0 done, 1 some input or delivery failed, 2 wrong usage or settings.
    """


def main() -> None:
    configure_logs()
    try:
        spanferry(prog_name="spanferry")
    except SpanferryError as error:
        log.error("%s", error)
        sys.exit(2 if isinstance(error, SettingsError) else 1)
