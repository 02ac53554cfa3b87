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

    def tell(done):
        click.echo(f"\r{done} of {calls} calls", err=True, nl=done == calls)

    with tempfile.TemporaryDirectory() as scratch:
        outcome = run_faults(Path(scratch) / "state", calls, seed, tell)
    click.echo("Faults: " + ", ".join(f"{name} ({n})" for name, n in sorted(outcome.faults.items())))
    for name, verdict in outcome.verdicts.items():
        click.echo(
            f"{name}: {verdict.stored} stored, {verdict.lost} lost, {verdict.invented} invented, "
            f"{len(verdict.breaches)} out of order, {verdict.duplicates} duplicates, "
            f"{outcome.dead_letters[name]} dead letters resent of {outcome.refused[name]} refused"
        )
        for breach in verdict.breaches[:10]:
            click.echo(f"  {breach}")
    is_sound = all(verdict.is_sound for verdict in outcome.verdicts.values())
    sys.exit(0 if is_sound and not outcome.verdicts["cylestio-local"].duplicates else 1)


main()
