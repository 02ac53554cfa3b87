"""The command `spanferry send`."""

import signal
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
from rich.filesize import decimal

from spanferry.cli.inputs import Inputs, input_options
from spanferry.cli.options import (
    CONTENT_NOTICES,
    config_option,
    content_option,
    load_command_settings,
    require_destination,
    state_dir_option,
    to_option,
)
from spanferry.cli.progress import ProgressDisplay
from spanferry.diagnostics import metrics
from spanferry.diagnostics.formatting import counted, duration
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.runners.files.destination_run import DestinationRun
from spanferry.runners.files.send import SendRun
from spanferry.settings.load import default_state_dir

_READING = "reading"


@click.command(epilog="\b\nExample:\n  spanferry send traces.json --to cylestio-local --since 2026-01-01")
@to_option
@input_options
@click.option("--resend", is_flag=True, help="Send also what an earlier run has sent to this address.")
@click.option(
    "--patience",
    metavar="SECONDS",
    type=click.FloatRange(min=0, min_open=True),
    default=60,
    help="Give up on a destination that takes nothing for this long. [default: 60]",
)
@content_option
@config_option
@state_dir_option
def send(inputs: Inputs, resend: bool, patience: float, to: Sequence[str], **flags: Any) -> None:
    """Convert files and deliver them.

    Run again, it goes on where it stopped, and leaves out the calls that it has already sent.
    FILE may be a folder, a compressed file, or - for standard input.
    """
    settings = load_command_settings(to=to, **flags)
    require_destination(settings)
    diagnostics, started = Diagnostics(), time.monotonic()
    state_dir = Path(settings.service.state_dir or default_state_dir())
    run = SendRun(settings, state_dir, diagnostics, resend=resend, stall_timeout=patience)
    log.info("%s", CONTENT_NOTICES[settings.processors.privacy.content])
    with run:
        interrupted = _run_with_progress(run, inputs)
    if run.converted:
        inputs.log_summary(diagnostics)
    delivered = [_summarise(destination, diagnostics) for destination in run.destinations]
    if interrupted or any(destination.given_up for destination in run.destinations):
        log.error("Not all was sent. Run the command again to go on.")
        sys.exit(1)
    log.info("Took %s.", duration(time.monotonic() - started))
    sys.exit(inputs.exit_status(diagnostics) if all(delivered) else 1)


def _run_with_progress(run: SendRun, inputs: Inputs) -> bool:
    """Return whether the run was interrupted."""
    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        with ProgressDisplay() as progress:
            batches = inputs.read(partial(_show_reading, progress, inputs.size()))
            run.run(batches, inputs.selects, partial(_show_sending, progress, run))
    except KeyboardInterrupt:
        log.info("Stopping when the requests under way have ended.")
        return True
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once
    return False


def _show_reading(progress: ProgressDisplay, size: int | None, done: int) -> None:
    if progress.due():
        progress.show(_READING, done, size, decimal(done) + (f" of {decimal(size)}" if size else ""))


def _show_sending(progress: ProgressDisplay, run: SendRun) -> None:
    if not progress.due():
        return
    progress.hide(_READING)
    for destination in run.destinations:
        done, total = destination.events_done, run.expected_events(destination)
        state = f"{done:,} of {'' if run.converted else 'about '}{counted(total, 'event')}"
        if before := destination.counts.steps_sent_before:
            left_out = f"left out {_steps(before)}"
            state = f"{state}, {left_out}" if total else left_out
        if destination.given_up:
            progress.hide(destination.name)
        else:
            progress.show(destination.name, done, total, state)


def _summarise(destination: DestinationRun, diagnostics: Diagnostics) -> bool:
    """Log what was sent, and return whether the destination refused nothing."""
    name, counts = destination.name, destination.counts
    refused = diagnostics.total(metrics.EVENTS_DEAD, name) + counts.events_refused_before
    parts = [f"{counted(diagnostics.total(metrics.EVENTS_SENT, name), 'event')} sent"]
    if ignored := diagnostics.total(metrics.EVENTS_IGNORED, name):
        parts.append(f"{ignored:,} acknowledged but not stored")
    if refused:
        parts.append(f"{refused:,} refused")
    if (unsent := destination.events_to_send - destination.events_done) > 0:
        parts.append(f"{'' if destination.finished else 'at least '}{unsent:,} not sent")
    log.info("%s: %s.", name, ", ".join(parts))
    if before := counts.steps_sent_before:
        log.info("%s: left out %s that it was sent before. --resend sends them again.", name, _steps(before))
    if destination.default_view and (old := counts.calls_out_of_view):
        log.info(
            "%s: %s older than its default view of %d days.",
            name,
            _calls_are(old),
            destination.default_view.days,
        )
    if refused:
        log.error(
            "%s: `spanferry queue list` shows why events were refused. After `spanferry queue retry`, "
            "the next `spanferry send` to this address tries them again.",
            name,
        )
    return not refused


def _steps(count: int) -> str:
    return "1 call or tool run" if count == 1 else f"{count:,} calls and tool runs"


def _calls_are(count: int) -> str:
    return f"{counted(count, 'call')} {'is' if count == 1 else 'are'}"
