"""The files that `convert`, `send` and `inspect` read."""

import gc
from collections.abc import Callable, Iterator, Sequence

import click

from spanferry.model.telemetry import Batch
from spanferry.report import metrics
from spanferry.report.ledger import Ledger, log
from spanferry.sources.files.reader import FORMAT_NAMES, read_files

files_argument = click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False)
)
format_option = click.option(
    "--from",
    "format_name",
    type=click.Choice(list(FORMAT_NAMES), case_sensitive=False),
    help="The files' format. [default: recognised by content]",
)


class Inputs:
    """Reports each broken record as it goes, and remembers that there was one."""

    def __init__(self, files: Sequence[str], format_name: str | None) -> None:
        self._files = files
        self._format_name = format_name
        self.problems = 0

    def read(self, on_progress: Callable[[int], None] | None = None) -> Iterator[Batch]:
        # Whole files are held as millions of objects without cycles, which the collector would keep walking.
        gc.freeze()
        gc.set_threshold(200_000, 50, 100)
        return read_files(
            self._files, format_name=self._format_name, on_problem=self._report, on_progress=on_progress
        )

    def mention_if_empty(self, ledger: Ledger) -> None:
        if any(map(ledger.total, (metrics.CALLS, metrics.CALLS_FROM_LOGS))):
            return
        if spans := ledger.total(metrics.SPANS_ACCEPTED):
            log.info("No model calls were found in %d spans. `spanferry inspect` shows why.", spans)
        elif not self.problems:
            log.info("No model calls were found: the input holds no spans.")

    def exit_status(self, ledger: Ledger) -> int:
        return 1 if self.problems or ledger.total(metrics.FAULTS) else 0

    def _report(self, problem: str) -> None:
        self.problems += 1
        log.error("%s", problem)
