"""Entries are small records of state, each under a kind and a key. This module lists all the kinds.

A state file keeps entries in its table `notes`, and Kafka keeps them in its changelogs.
"""

from collections.abc import Iterator
from typing import Protocol

EntryId = tuple[str, str]  # its kind and its key
Entries = dict[EntryId, bytes | None]  # None deletes the entry

# The checkpoint of translation. See `checkpoints`.
TRACE = "trace"  # by trace id
SESSION = "session"  # by services and session id

# The local runner.
CRASHES = "crashes"  # the only key is "": how many times the stored spans have crashed it, as a number
SET_ASIDE = "set-aside/1"  # by `set_aside_key`: a fragment that is kept out of assembly
SET_ASIDE_RETRIED = "set-aside-retried/1"  # the same, after `spanferry queue retry`

# `spanferry send`. See `receipts`. The kind includes the version of its key and its record.
RECEIPT = "receipt/1"  # by `receipt_key`
ROUND = "round/1"  # the only key is ""

# Kafka's assembly stage.
FIRST_OFFSET = "waiting"  # by buffered trace: the offset of the first record with its spans, as a number
SEQUENCE = "sequence"  # the only key is "": the last sequence number given to calls

# Kafka's session stage.
LAST_SEQUENCE_READ = "mark"  # by source partition, in decimal: the last sequence number read from it
DELAYED_STEPS = "held"  # by session id: a CallsRecord with the steps that wait to be sorted
PAYLOAD_TOTAL = "total"  # by destination: a PayloadTotal


class EntrySource(Protocol):
    """A place that entries can be read from: a store, or a changelog in Kafka."""

    def entries(self, kind: str) -> Iterator[bytes]: ...


def encode_number(number: int) -> bytes:
    """Return the number in decimal, which `int` reads back."""
    return b"%d" % number


def load_number(source: EntrySource, kind: str) -> int:
    """Return the number in the only entry of this kind, or 0 if there is none."""
    return int(next(source.entries(kind), 0))


def set_aside_key(trace_id: str, seconds: float, row_id: int) -> str:
    """Return the key for a fragment that was set aside at this time since the epoch, from this row."""
    return f"{trace_id} {seconds} {row_id}"


def parse_set_aside_key(key: str) -> tuple[str, float]:
    """Return the trace id and the time."""
    trace_id, seconds, _ = key.split(" ")
    return trace_id, float(seconds)
