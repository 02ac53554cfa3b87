"""Recognises the records in which a log keeps a line of output: Docker's, the journal's and CloudWatch's."""

from typing import Any, NamedTuple

from spanferry.errors import InputError
from spanferry.sources.files.fields.values import text_of
from spanferry.sources.files.records import RawRecord, fold_key

_CLOUDWATCH_KEYS = frozenset(
    {"timestamp", "message", "id", "eventid", "ingestiontime", "logstreamname", "loggroupidentifier"}
)


class LogEntry(NamedTuple):
    """A piece of a program's output."""

    source: str  # the same for all entries of one output stream
    data: bytes  # with a line end, unless the line goes on in the source's next entry


def is_log_entry(record: RawRecord) -> bool:
    if "@message" in record or ("MESSAGE" in record and "__REALTIME_TIMESTAMP" in record):
        return True
    if "log" in record and "stream" in record:
        return True
    return (
        "message" in record and "timestamp" in record and _CLOUDWATCH_KEYS.issuperset(map(fold_key, record))
    )


def log_entry(record: RawRecord) -> LogEntry:
    if "MESSAGE" in record:
        return _journal_entry(record)
    if "log" in record:
        return _docker_entry(record)
    data = text_of(record.get("@message") or record.get("message")).encode()
    return LogEntry(_source(record, "@logStream", "logStreamName"), data.removesuffix(b"\n") + b"\n")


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
