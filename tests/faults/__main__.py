"""The long fault run: `python -m tests.faults --calls 100000`."""

import sys
import tempfile
from pathlib import Path

import click

from tests.faults.run import run_faults


@click.command()
@click.option("--calls", type=click.IntRange(100), default=100_000, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(calls, seed):
    """Send calls through `spanferry serve` while everything fails, and count what arrived."""

    def on_progress(done):
        click.echo(f"\r{done} of {calls} calls", err=True, nl=done == calls)

    with tempfile.TemporaryDirectory() as scratch:
        result = run_faults(Path(scratch) / "state", calls, seed, on_progress)
    click.echo("Faults: " + ", ".join(f"{name} ({n})" for name, n in sorted(result.faults.items())))
    for name, audit in result.audits.items():
        click.echo(
            f"{name}: {audit.stored} stored, {audit.lost} lost, {audit.invented} invented, "
            f"{len(audit.order_violations)} out of order, {audit.duplicates} duplicates, "
            f"{result.dead_letters[name]} dead letters resent of {result.refused[name]} refused"
        )
        for violation in audit.order_violations[:10]:
            click.echo(f"  {violation}")
    is_clean = all(audit.is_clean for audit in result.audits.values())
    sys.exit(0 if is_clean and not result.audits["cylestio-local"].duplicates else 1)


main()
