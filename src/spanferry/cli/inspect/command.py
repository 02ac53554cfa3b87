"""Defines `spanferry inspect`, which prints the reports as trees or as JSON."""

import json
import os
import sys
from collections.abc import Callable, Iterator

import click
import msgspec

from spanferry.cli.inputs import Inputs, input_options
from spanferry.cli.inspect.explain import explain_traces
from spanferry.cli.inspect.report import Totals, TotalsBuilder, TraceReport
from spanferry.cli.inspect.text import ASCII, UNICODE, format_totals, format_trace
from spanferry.cli.options import config_option, load_command_settings
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.translation.outputs import Skip


@click.command(epilog="\b\nExample:\n  spanferry inspect traces.json --service checkout")
@input_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with `traces` and `totals`.")
@config_option
def inspect(inputs: Inputs, as_json: bool, config: str | None) -> None:
    """Show each trace as a tree: what each span became, what is missing and why.

    It prints no messages and sends nothing. FILE may be a folder, a compressed file, or - for standard input.
    """
    # With no content, every call would seem to lack its messages; in full, errors would show secrets.
    settings = load_command_settings(config=config, content="masked")
    diagnostics, builder = Diagnostics(), TotalsBuilder()

    def traces() -> Iterator[TraceReport]:
        for trace in explain_traces(inputs.read(), settings, diagnostics, inputs.selection, inputs.selects):
            builder.add(trace)
            yield trace

    (_print_json if as_json else _print_trees)(
        traces(), lambda: builder.totals(repeats=diagnostics.total(metrics.SPANS_SKIPPED, Skip.REPEAT))
    )
    inputs.log_if_none_selected()
    sys.exit(inputs.exit_status(diagnostics))


def _print_trees(traces: Iterator[TraceReport], totals: Callable[[], Totals]) -> None:
    encoding = sys.stdout.encoding
    glyphs = UNICODE if encoding.lower().startswith("utf") else ASCII

    def show(lines: Iterator[str]) -> None:
        text = "\n".join(lines).encode(encoding, "backslashreplace").decode(encoding)
        click.echo(text, color=False if os.environ.get("NO_COLOR") else None)

    for trace in traces:
        show(format_trace(trace, glyphs))
    show(format_totals(totals()))


def _print_json(traces: Iterator[TraceReport], totals: Callable[[], Totals]) -> None:
    """Print each trace on one line as it arrives. The output is all ASCII, so it is safe in a terminal."""
    click.echo('{"traces": [', nl=False)
    for number, trace in enumerate(traces):
        click.echo(f"{',' if number else ''}\n{json.dumps(msgspec.to_builtins(trace))}", nl=False)
    click.echo(f'\n], "totals": {json.dumps(msgspec.to_builtins(totals()))}}}')
