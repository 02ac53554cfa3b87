"""Log messages take one line each, are not repeated, and show no secrets."""

import json
import logging
import time

import pytest

from spanferry.diagnostics.logs import configure_logs
from spanferry.diagnostics.registry import log


@pytest.fixture
def lines(capsys, monkeypatch):
    """Yield a function that returns the lines logged so far, and restore the logging set-up afterwards."""
    root = logging.getLogger()
    levels = root.level, log.level
    monkeypatch.setattr(root, "handlers", [])
    monkeypatch.setattr(log, "filters", [])  # an exporter of an earlier test has left its own
    yield lambda: capsys.readouterr().err.splitlines()
    root.setLevel(levels[0])
    log.setLevel(levels[1])


def warn_at(moment, message):
    log.handle(
        logging.makeLogRecord({"msg": message, "created": moment, "levelno": 30, "levelname": "WARNING"})
    )


def test_a_repeat_is_muted_for_a_minute_and_then_counted(lines):
    configure_logs()
    now = time.time()
    for seconds, message in [(0, "down"), (1, "down"), (2, "other"), (59, "down"), (61, "down")]:
        warn_at(now + seconds, message)
    assert lines() == ["warning: down", "warning: other", "warning: down (and 2 more like it)"]


def test_text_cannot_forge_a_line_or_control_the_terminal(lines):
    configure_logs()
    log.info("from %s", "Zürich\nerror: \x1b[2J\u202e")
    assert lines() == [r"from Zürich\nerror: \x1b[2J\u202e"]


def test_json_has_one_object_a_line(lines):
    configure_logs(encoding="json")
    warn_at(1_790_000_000.25, "two\nlines")
    [entry] = map(json.loads, lines())
    assert (entry["ts"], entry["level"], entry["msg"]) == (
        "2026-09-21T14:13:20.250+00:00",
        "warning",
        "two\nlines",
    )


@pytest.mark.parametrize(("level", "is_shown"), [("info", False), ("debug", True)])
def test_an_errors_text_is_shown_only_at_debug_level(lines, level, is_shown):
    configure_logs(level=level)
    log.error("failed", exc_info=KeyError("a prompt"))
    first, *rest = lines()
    assert (first, "a prompt" in "".join(rest)) == ("error: failed (KeyError)", is_shown)


def test_libraries_stay_quiet_at_debug(lines):
    configure_logs()
    configure_logs(level="debug")
    logging.getLogger("a.library").debug("authorization: Bearer hush")
    log.debug("own")
    assert lines() == ["debug: own"]
