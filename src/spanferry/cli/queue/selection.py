"""The queues and dead letters that the arguments of a `spanferry queue` command select."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import click

from spanferry.cli.kafka import kafka_queues
from spanferry.cli.options import load_command_settings
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import log
from spanferry.errors import InputError, StateError
from spanferry.settings.load import default_state_dir
from spanferry.settings.schema import Settings
from spanferry.storage.sqlite.folder_queues import find_queues
from spanferry.storage.stored_queues import Backlog, StoredQueues


class SelectedQueue(NamedTuple):
    """One destination's queue at one location."""

    queues: StoredQueues
    destination: str
    backlog: Backlog


@contextmanager
def select_queues(to: Sequence[str], **flags: str | None) -> Iterator[list[SelectedQueue]]:
    """Open the queues of the destinations named, or of all.

    A location that cannot be read is reported, hides no other, and makes the exit status 1.
    """
    wanted = {each.partition("=")[0] for each in to}
    selected: list[SelectedQueue] = []
    failed = False
    with ExitStack() as stack:
        for queues in _locations(load_command_settings(**flags)):
            stack.callback(queues.close)
            try:
                selected += [SelectedQueue(queues, *item) for item in sorted(queues.backlogs().items())]
            except StateError as error:
                log.error("%s", error)
                failed = True
        names = {each.destination for each in selected}
        if names and (absent := wanted - names):
            log.info("Nothing is kept for %s, only for %s.", _listed(absent), _listed(names))
        yield [each for each in selected if not wanted or each.destination in wanted]
    if failed:
        click.get_current_context().exit(1)


def select_dead_letters(
    selected: Sequence[SelectedQueue], ids: Sequence[str]
) -> list[tuple[SelectedQueue, list[str]]]:
    """Return each queue with those of the ids that it has, or with all of its own if none is given.

    One unknown id stops the command before it changes anything.
    """
    wanted = set(ids)
    dead_letters = [
        (each, [id_ for id_ in each.queues.dead_letter_ids(each.destination) if not wanted or id_ in wanted])
        for each in selected
    ]
    if unknown := wanted.difference(*(found for _, found in dead_letters)):
        raise InputError(
            f"No dead letter has the id {_listed(unknown)}. `spanferry queue list` shows the ids."
        )
    return [(each, found) for each, found in dead_letters if found]


def _locations(settings: Settings) -> Sequence[StoredQueues]:
    if settings.service.kafka.brokers:
        return [kafka_queues(settings)]
    root = Path(settings.service.state_dir or default_state_dir())
    locations = find_queues(root)
    if not locations:
        log.info("%s holds no state. Give another folder with --state-dir.", printable(str(root)))
    return locations


def _listed(names: set[str]) -> str:
    return printable(", ".join(sorted(names)))
