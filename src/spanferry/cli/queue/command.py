"""The command `spanferry queue`, which shows what is queued, and retries or purges dead letters."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import click

from spanferry.cli.options import config_option, state_dir_option
from spanferry.cli.queue.lines import backlog_json, backlog_table, dead_letter_json, dead_letter_line
from spanferry.cli.queue.selection import select_dead_letters, select_queues
from spanferry.diagnostics.formatting import counted
from spanferry.diagnostics.registry import log
from spanferry.errors import StateError

_to_option = click.option("--to", metavar="DEST", multiple=True, help="Only this destination. [default: all]")
_kafka_option = click.option("--kafka", metavar="BROKERS", help="Look in Kafka, and not in a state folder.")
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON Lines.")
_ids_argument = click.argument("ids", metavar="[ID]...", nargs=-1)


def _queue_options(command: Callable[..., None]) -> Callable[..., None]:
    return _to_option(config_option(state_dir_option(_kafka_option(command))))


@click.group(epilog="\b\nExamples:\n  spanferry queue list\n  spanferry queue retry --to cylestio")
def queue() -> None:
    """Show what waits, and retry or purge dead letters.

    A dead letter is an event that its destination would not take. These commands work while spanferry runs.
    """


@queue.command(epilog="\b\nExample:\n  spanferry queue status --state-dir /var/lib/spanferry")
@_queue_options
@_json_option
def status(as_json: bool, **options: Any) -> None:
    """Count the waiting events and dead letters of each destination."""
    with select_queues(**options) as selected:
        if not selected:
            log.info("No events wait, and there are no dead letters.")
            return
        for line in map(backlog_json, selected) if as_json else backlog_table(selected):
            click.echo(line)


@queue.command("list", epilog="\b\nExample:\n  spanferry queue list --to cylestio --json")
@_ids_argument
@_queue_options
@_json_option
def list_(ids: Sequence[str], as_json: bool, **options: Any) -> None:
    """Show dead letters, each with the destination's reply.

    A line has the letter's id, the destination, the time, the kind of event, TRACE:SPAN and the reply.
    With --json, it has the payload too.
    """
    with select_queues(**options) as selected:
        dead_letters = select_dead_letters(selected, ids)
        if not dead_letters:
            log.info("There are no dead letters.")
        for (queues, destination, _), found in dead_letters:
            for id_, dead_letter in queues.dead_letters(found):
                click.echo((dead_letter_json if as_json else dead_letter_line)(id_, destination, dead_letter))


@queue.command(epilog="\b\nExample:\n  spanferry queue retry 17 worker-1/4")
@_ids_argument
@_queue_options
def retry(ids: Sequence[str], **options: Any) -> None:
    """Queue dead letters again: those named, or all.

    The process that owns their queue sends them: at once if it is running, or else when it next runs.
    """
    with select_queues(**options) as selected:
        dead_letters = select_dead_letters(selected, ids)
        moved = sum(each.queues.retry(each.destination, found) for each, found in dead_letters)
        log.info("Queued %s again.", counted(moved, "dead letter"))
        if left := sum(len(found) for _, found in dead_letters) - moved:
            raise StateError(f"Could not queue {counted(left, 'dead letter')}: see `spanferry queue list`.")


@queue.command(epilog="\b\nExample:\n  spanferry queue purge --to boltfoundry --waiting")
@_ids_argument
@_queue_options
@click.option("--waiting", is_flag=True, help="Delete the events that wait to be sent, too.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask first.")
def purge(ids: Sequence[str], waiting: bool, yes: bool, **options: Any) -> None:
    """Delete dead letters for good: those named, or all."""
    if ids and waiting:
        raise click.UsageError("Give either the ids of dead letters or --waiting.")

    def describe(dead: int, unsent: int) -> str:
        return counted(dead, "dead letter") + f" and {counted(unsent, 'waiting event')}" * waiting

    with select_queues(**options) as selected:
        dead_letters = select_dead_letters(selected, ids)
        emptied = [each for each in selected if waiting and each.backlog.waiting]
        if (dead_letters or emptied) and not yes:
            dead = sum(len(found) for _, found in dead_letters)
            _confirm(describe(dead, sum(each.backlog.waiting for each in emptied)))
        dead = sum(each.queues.purge(found) for each, found in dead_letters)
        unsent = sum(each.queues.purge_waiting(each.destination) for each in emptied)
        log.info("Deleted %s.", describe(dead, unsent))


def _confirm(what: str) -> None:
    if not sys.stdin.isatty():
        raise click.UsageError(f"This would delete {what} for good. Give --yes to go ahead.")
    click.confirm(f"Delete {what} for good?", abort=True, err=True)
