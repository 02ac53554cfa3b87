"""Backlogs and dead letters as lines, for people and as JSON."""

import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from msgspec import Raw, json
from rich.filesize import decimal

from spanferry.cli.queue.selection import SelectedQueue
from spanferry.diagnostics.formatting import printable
from spanferry.storage.formats.payloads import DeadLetter

_DAMAGED = "this letter is damaged, and can only be purged"


def backlog_table(selected: Sequence[SelectedQueue]) -> Iterator[str]:
    rows: list[Sequence[str]] = [("DESTINATION", "WAITING", "OLDEST", "DEAD", "SIZE", "PLACE")]
    for queues, destination, backlog in selected:
        age = "-" if backlog.oldest is None else timedelta(seconds=max(int(time.time() - backlog.oldest), 0))
        cells = (destination, backlog.waiting, age, backlog.dead, decimal(backlog.bytes), queues.location)
        rows.append([printable(str(cell)) for cell in cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def backlog_json(selected: SelectedQueue) -> bytes:
    queues, destination, backlog = selected
    return json.encode(
        {
            "destination": destination,
            "waiting": backlog.waiting,
            "oldest": backlog.oldest and _timestamp(backlog.oldest),
            "dead": backlog.dead,
            "bytes": backlog.bytes,
            "place": printable(queues.location),
        }
    )


def dead_letter_line(id_: str, destination: str, dead_letter: DeadLetter | None) -> str:
    if dead_letter is None:
        return printable(f"{id_}  {destination}  {_DAMAGED}")
    payload = dead_letter.payload
    cells = (
        id_,
        destination,
        _timestamp(dead_letter.failed_at),
        payload.kind,
        payload.step,
        dead_letter.reason,
    )
    return printable("  ".join(cells))


def dead_letter_json(id_: str, destination: str, dead_letter: DeadLetter | None) -> bytes:
    return json.encode(
        {
            "id": id_,
            "destination": destination,
            "time": dead_letter and _timestamp(dead_letter.failed_at),
            "kind": dead_letter and dead_letter.payload.kind,
            "reason": dead_letter.reason if dead_letter else _DAMAGED,
            "payload": dead_letter and Raw(dead_letter.payload.body),
        }
    )


def _timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
