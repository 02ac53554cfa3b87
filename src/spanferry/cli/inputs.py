"""Handles the files that `convert`, `send` and `inspect` read, and the flags that filter them."""

import gc
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import wraps
from typing import Any

import click

from spanferry.diagnostics import metrics
from spanferry.diagnostics.formatting import counted, utc
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.model.calls import UNKNOWN, ModelCall, ToolRun
from spanferry.model.telemetry import Batch
from spanferry.runners.files.selection import Selection
from spanferry.sources.files.reader import FORMAT_NAMES, read_files, total_size

_MAX_SERVICES_NAMED = 10


class Inputs:
    """A command's input: its files, and the selection of calls and tool runs from them.

    It logs each broken record as it is read, and keeps counts for the summary and the exit status.
    """

    def __init__(self, files: Sequence[str], format_name: str | None, selection: Selection) -> None:
        self.files = files
        self.selection = selection
        self.problems = 0
        self._format_name = format_name
        self._selected = 0
        self._excluded = 0
        self._excluded_period = (0, 0)
        self._excluded_services: set[str] = set()

    def size(self) -> int | None:
        return total_size(self.files)

    def read(self, on_progress: Callable[[int], None] | None = None) -> Iterator[Batch]:
        # Whole files are held as millions of objects without cycles, which the GC would keep scanning.
        gc.freeze()
        gc.set_threshold(200_000, 50, 100)
        return read_files(
            self.files, format_name=self._format_name, on_problem=self._log_problem, on_progress=on_progress
        )

    def selects(self, step: ModelCall | ToolRun) -> bool:
        """Return whether the step is selected, and count it either way."""
        if self.selection.selects(step):
            self._selected += 1
            return True
        first, last = self._excluded_period if self._excluded else (step.start_ns, step.start_ns)
        self._excluded_period = min(first, step.start_ns), max(last, step.start_ns)
        self._excluded += 1
        if len(self._excluded_services) < _MAX_SERVICES_NAMED:
            self._excluded_services.add(step.origin.service or UNKNOWN)
        return False

    def log_summary(self, diagnostics: Diagnostics) -> None:
        if calls := _call_count(diagnostics):
            log.info(
                "Found %s and %s in %s%s.",
                counted(calls, "call"),
                counted(diagnostics.total(metrics.TOOL_RUNS), "tool run"),
                counted(diagnostics.total(metrics.SPANS_ACCEPTED), "span"),
                f", and selected {self._selected:,} of them" if self._excluded else "",
            )
        self.log_if_empty(diagnostics)
        if self.problems:
            log.info("%s could not be read: see above.", counted(self.problems, "part") + " of the input")

    def log_if_empty(self, diagnostics: Diagnostics) -> None:
        if _call_count(diagnostics):
            self.log_if_none_selected()
        elif spans := diagnostics.total(metrics.SPANS_ACCEPTED):
            log.info(
                "No model calls were found in %s. `spanferry inspect` shows why.", counted(spans, "span")
            )
        elif not self.problems:
            log.info("No model calls were found: the input holds no spans.")

    def log_if_none_selected(self) -> None:
        if self._excluded and not self._selected:
            log.info(
                "Nothing was selected. The calls start from %s to %s, and their services include %s.",
                *map(utc, self._excluded_period),
                ", ".join(sorted(self._excluded_services)),
            )

    def exit_status(self, diagnostics: Diagnostics) -> int:
        return 1 if self.problems or diagnostics.total(metrics.FAULTS) else 0

    def _log_problem(self, problem: str) -> None:
        self.problems += 1
        log.error("%s", problem)


def _call_count(diagnostics: Diagnostics) -> int:
    return diagnostics.total(metrics.CALLS) + diagnostics.total(metrics.CALLS_FROM_LOGS)


def _parse_time(_context: click.Context, _parameter: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise click.BadParameter(
            "write it as 2026-01-31, 2026-01-31T14:00 or 2026-01-31T14:00+01:00"
        ) from None
    elapsed = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    return elapsed // timedelta(microseconds=1) * 1000


def input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the FILE argument and the selection flags to a command, which receives them as `inputs`."""

    @click.argument(
        "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False)
    )
    @click.option(
        "--from",
        "format_name",
        type=click.Choice(list(FORMAT_NAMES), case_sensitive=False),
        help="The files' format. [default: recognised by content]",
    )
    @click.option(
        "--since",
        metavar="TIME",
        callback=_parse_time,
        help="Only what starts at or after this time, such as 2026-01-31 or 2026-01-31T14:00+01:00. "
        "With no offset it is UTC.",
    )
    @click.option("--until", metavar="TIME", callback=_parse_time, help="Only what starts before this time.")
    @click.option("--service", metavar="NAME", multiple=True, help="Only this service. May be repeated.")
    @wraps(command)
    def with_inputs(
        files: Sequence[str],
        format_name: str | None,
        since: int | None,
        until: int | None,
        service: Sequence[str],
        **others: Any,
    ) -> None:
        if since is not None and until is not None and since >= until:
            raise click.UsageError(
                "--since must be earlier than --until. A date stands for its first moment."
            )
        command(inputs=Inputs(files, format_name, Selection(since, until, frozenset(service))), **others)

    return with_inputs
