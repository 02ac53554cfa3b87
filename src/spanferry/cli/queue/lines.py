"""Backlogs and dead letters as lines, for people and as JSON."""

import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from msgspec import Raw, json
from rich.filesize import decimal

from spanferry.cli.queue.selection import Chosen
from spanferry.diagnostics.formatting import printable
from spanferry.storage.formats.payloads import DeadLetter

_DAMAGED = "this letter is damaged, and can only be purged"


def backlog_table(chosen: Sequence[Chosen]) -> Iterator[str]:
    rows: list[Sequence[str]] = [("DESTINATION", "WAITING", "OLDEST", "DEAD", "SIZE", "PLACE")]
    for queues, destination, backlog in chosen:
        age = "-" if backlog.oldest is None else timedelta(seconds=max(int(time.time() - backlog.oldest), 0))
        cells = (destination, backlog.waiting, age, backlog.dead, decimal(backlog.bytes), queues.place)
        rows.append([printable(str(cell)) for cell in cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def backlog_json(chosen: Chosen) -> bytes:
    queues, destination, backlog = chosen
    return json.encode(
        {
            "destination": destination,
            "waiting": backlog.waiting,
            "oldest": backlog.oldest and _moment(backlog.oldest),
            "dead": backlog.dead,
            "bytes": backlog.bytes,
            "place": printable(queues.place),
        }
    )


def letter_line(id_: str, destination: str, letter: DeadLetter | None) -> str:
    if letter is None:
        return printable(f"{id_}  {destination}  {_DAMAGED}")
    payload = letter.payload
    cells = (id_, destination, _moment(letter.failed_at), payload.kind, payload.step, letter.reason)
    return printable("  ".join(cells))


def letter_json(id_: str, destination: str, letter: DeadLetter | None) -> bytes:
    return json.encode(
        {
            "id": id_,
            "destination": destination,
            "time": letter and _moment(letter.failed_at),
            "kind": letter and letter.payload.kind,
            "reason": letter.reason if letter else _DAMAGED,
            "payload": letter and Raw(letter.payload.body),
        }
    )


def _moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
