"""`spanferry convert` prints the payloads that the traces in some files would become."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import click

from spanferry.cli.inputs import Inputs, input_options
from spanferry.cli.options import (
    config_option,
    content_option,
    load_command_settings,
    require_destination,
    to_option,
)
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import SettingsError, SpanferryError
from spanferry.runners.files import convert as runner
from spanferry.translation.outputs import Payloads


@click.command(epilog="\b\nExample:\n  spanferry convert traces.json --to cylestio -o events.jsonl")
@to_option
@click.option("-o", "--output", metavar="FILE", type=click.Path(dir_okay=False), help="[default: stdout]")
@input_options
@content_option
@config_option
def convert(
    inputs: Inputs, to: Sequence[str], output: str | None, content: str | None, config: str | None
) -> None:
    """Print the payloads that would be posted, as JSON Lines in sending order.

    It needs no key and no network. FILE may be a folder, a compressed file, or - for standard input.
    """
    settings = load_command_settings(config=config, to=to, content=content)
    require_destination(settings)
    if len(settings.exporters) > 1:
        raise SettingsError(
            f"convert takes one destination: give --to with one of {', '.join(settings.exporters)}"
        )
    path = Path(output) if output and output != "-" else None
    if path and path.is_file() and any(Path(file).exists() and path.samefile(file) for file in inputs.files):
        raise SettingsError(f"{path} is both read and written: give -o another name")
    diagnostics = Diagnostics()
    converted = runner.convert(inputs.read(), settings, diagnostics, inputs.selects)
    first = next(converted)  # all input has been read by now, so opening the output cannot truncate an input
    if not (first or diagnostics.counts()) and inputs.problems:
        sys.exit(1)  # nothing could be read, so an earlier output stays as it is
    with _open_output(path) as target:
        _write(chain([first], converted), target)
    inputs.log_if_empty(diagnostics)
    sys.exit(inputs.exit_status(diagnostics))


def _write(converted: Iterable[Payloads], target: BinaryIO) -> None:
    for by_destination in converted:
        for payloads in by_destination.values():
            target.write(b"\n".join([payload.body for payload in payloads]))
            target.write(b"\n")
    target.flush()


@contextmanager
def _open_output(path: Path | None) -> Iterator[BinaryIO]:
    try:
        if path is None:
            yield sys.stdout.buffer
        else:
            with path.open("wb") as file:
                yield file
    except BrokenPipeError:
        raise  # click ends quietly, as `| head` expects
    except OSError as error:
        raise SpanferryError(f"Cannot write to {path or 'standard output'}: {error.strerror}") from None
