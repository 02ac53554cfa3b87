"""Recognises the records in which a log keeps a line of output: Docker's, the journal's and CloudWatch's."""

from functools import lru_cache
from typing import Any, NamedTuple

from spanferry.errors import InputError
from spanferry.sources.files.fields.values import text_of
from spanferry.sources.files.records import RawRecord, fold_key

_CLOUDWATCH_KEYS = frozenset({"eventid", "ingestiontime", "logstreamname"})


class LogEntry(NamedTuple):
    """A piece of a program's output."""

    source: str  # the same for all entries of one output stream
    data: bytes  # with a line end, unless the line goes on in the source's next entry


def is_log_entry(record: RawRecord) -> bool:
    return _is_journal_entry(record) or _is_docker_entry(record) or bool(_message_key(record))


def log_entry(record: RawRecord) -> LogEntry:
    if _is_journal_entry(record):
        return _journal_entry(record)
    if _is_docker_entry(record):
        return _docker_entry(record)
    data = text_of(record[_message_key(record)]).encode()
    return LogEntry(_source(record, "@logStream", "logStreamName"), data.removesuffix(b"\n") + b"\n")


def _is_journal_entry(record: RawRecord) -> bool:
    return "MESSAGE" in record and "__REALTIME_TIMESTAMP" in record


def _is_docker_entry(record: RawRecord) -> bool:
    return "log" in record and "stream" in record


def _message_key(record: RawRecord) -> str:
    """Return the key of the message if this is an event of CloudWatch Logs, or else nothing."""
    key, is_certain = _message_key_among(tuple(record))
    return key if is_certain or (key and text_of(record[key]).startswith("{")) else ""


@lru_cache(maxsize=256)
def _message_key_among(keys: tuple[str, ...]) -> tuple[str, bool]:
    """Return the key that may hold an event's message, and whether the other keys leave no doubt."""
    names = {key.lower(): key for key in keys}
    if "@message" in names:
        return names["@message"], True
    if not {"message", "timestamp"} <= names.keys() or "traceid" in map(fold_key, keys):
        return "", False
    return names["message"], names.keys() <= {
        "message",
        "timestamp",
        "id",
    } or not _CLOUDWATCH_KEYS.isdisjoint(names)


def _docker_entry(record: RawRecord) -> LogEntry:
    """Read Docker's own entry, which keeps its line end, or that of a shipper which took it off."""
    data = text_of(record["log"]).encode()
    is_shipped = not record.keys() <= {"log", "stream", "time", "attrs"}
    ends_line = is_shipped and "P" not in (record.get("logtag"), record.get("_p"))
    source = _source(record, "stream", "container_id", "kubernetes")
    return LogEntry(source, data.removesuffix(b"\n") + b"\n" if ends_line else data)


def _journal_entry(record: RawRecord) -> LogEntry:
    message: Any = record["MESSAGE"]
    if message is None:
        raise InputError("journalctl has left out a long message; run it with --all")
    # It lists the bytes of a message that has control characters or half of a character.
    is_bytes = isinstance(message, list) and all(type(byte) is int and 0 <= byte < 256 for byte in message)
    data = bytes(message) if is_bytes else text_of(message).encode()
    goes_on = record.get("_LINE_BREAK") == "line-max" or record.get("CONTAINER_PARTIAL_MESSAGE") == "true"
    source = _source(record, "_HOSTNAME", "_PID", "_STREAM_ID", "CONTAINER_ID")
    return LogEntry(source, data if goes_on else data + b"\n")


def _source(record: RawRecord, *keys: str) -> str:
    return " ".join(text_of(record.get(key)) for key in keys)
