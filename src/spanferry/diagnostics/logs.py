"""Sets up logging: each message takes one line, and repeated messages are muted."""

import json
import logging
import sys
from datetime import UTC, datetime

from spanferry.diagnostics.formatting import printable

_MUTE_SECONDS = 60
_MAX_REMEMBERED = 1000


def configure_logs(level: str = "info", encoding: str = "console") -> None:
    """Send all logging to stderr. This is for the commands, which own their process."""
    debug = level == "debug"
    handler = _StderrHandler()
    handler.setFormatter(_JsonFormatter(debug) if encoding == "json" else _ConsoleFormatter(debug))
    handler.addFilter(_RepeatFilter())
    root = logging.getLogger()
    root.handlers = [*(each for each in root.handlers if not isinstance(each, _StderrHandler)), handler]
    # Libraries stay quiet even at debug, where they would print headers, and so credentials.
    root.setLevel(logging.ERROR if level == "error" else logging.WARNING)
    logging.getLogger("spanferry").setLevel(level.upper())


def mute_repeats() -> None:
    """Mute repeated messages only. This is for the exporter, whose application decides where logs go."""
    logger = logging.getLogger("spanferry")
    if not any(isinstance(each, _RepeatFilter) for each in logger.filters):
        logger.addFilter(_RepeatFilter())


class _RepeatFilter(logging.Filter):
    """This filter passes the same message once a minute, and then adds how often it was muted.

    It takes no lock, because a fork could leave one held. A race costs one line too many.
    """

    def __init__(self) -> None:
        super().__init__()
        self._seen: dict[tuple[int, str], tuple[float, int]] = {}  # -> when last shown, times muted since

    def filter(self, record: logging.LogRecord) -> bool:
        try:
            message = record.getMessage()
        except (TypeError, ValueError):
            return True  # the handler reports a malformed record; a filter would raise into the caller
        line = (record.levelno, message)
        shown, muted = self._seen.get(line, (0.0, 0))
        if 0 <= record.created - shown < _MUTE_SECONDS:
            self._seen[line] = (shown, muted + 1)
            return False
        if len(self._seen) >= _MAX_REMEMBERED:
            self._seen = {}
        self._seen[line] = (record.created, 0)
        if muted:
            record.msg, record.args = f"{message} (and {muted} more like it)", ()
        return True


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            # Looked up each time, since a progress bar replaces it.
            print(self.format(record) + "\n", end="", file=sys.stderr, flush=True)
        except Exception:
            self.handleError(record)


class _ConsoleFormatter(logging.Formatter):
    def __init__(self, tracebacks: bool) -> None:
        super().__init__()
        self._tracebacks = tracebacks

    def format(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno == logging.INFO else f"{record.levelname.lower()}: "
        lines = [level + _message(record), *self._traceback(record).splitlines()]
        return "\n".join(map(printable, lines))

    def _traceback(self, record: logging.LogRecord) -> str:
        return self.formatException(record.exc_info) if self._tracebacks and record.exc_info else ""


class _JsonFormatter(_ConsoleFormatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "ts": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "msg": _message(record),
        }
        if traceback := self._traceback(record):
            entry["stacktrace"] = traceback
        return json.dumps(entry)


def _message(record: logging.LogRecord) -> str:
    error = record.exc_info[1] if record.exc_info else None
    # The error's text is shown only at debug level: it may quote a request, with its content or its token.
    return f"{record.getMessage()} ({type(error).__name__})" if error else record.getMessage()
