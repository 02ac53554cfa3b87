"""How far `send` has come: bars on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections import deque
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn

from spanferry.diagnostics.formatting import duration
from spanferry.diagnostics.registry import log

_SECONDS_BETWEEN_BARS = 0.2
_SECONDS_BETWEEN_LINES = 10.0
_PACE_SECONDS = 30.0


class Pace:
    """The time left, by the speed of the last half minute."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()

    def seconds_left(self, now: float, done: int, total: int) -> float | None:
        if not done:  # passing over what was sent before says nothing about the speed
            self._marks.clear()
        self._marks.append((now, done))
        while len(self._marks) > 2 and now - self._marks[1][0] >= _PACE_SECONDS:
            self._marks.popleft()
        then, done_then = self._marks[0]
        return max(total - done, 0) * (now - then) / (done - done_then) if done > done_then else None


class Meters:
    """Use as a context manager, and `show` each meter whenever they are `due`."""

    def __init__(self) -> None:
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=24),
            TextColumn("{task.fields[state]}", markup=False),
            console=Console(file=sys.stderr, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=1 / _SECONDS_BETWEEN_BARS,
        )
        self._draws = sys.stderr.isatty() and self._bars.console.is_interactive
        self._meters: dict[str, tuple[TaskID, Pace]] = {}
        self._now = 0.0
        self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
        self._logs = False

    def __enter__(self) -> Self:
        if self._draws:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._draws:
            self._bars.stop()

    def due(self) -> bool:
        now = time.monotonic()
        if now < self._now + _SECONDS_BETWEEN_BARS:
            return False
        self._now, self._logs = now, not self._draws and now >= self._next_line
        if self._logs:
            self._next_line = now + _SECONDS_BETWEEN_LINES
        return True

    def show(self, name: str, done: int, total: int | None, state: str) -> None:
        if name not in self._meters:
            self._meters[name] = self._bars.add_task(name, state=state), Pace()
        task, pace = self._meters[name]
        if total and (left := pace.seconds_left(self._now, done, total)):
            state += f", {duration(max(left, 1))} left"
        self._bars.update(task, completed=done, total=total, state=state)
        if self._logs:
            log.info("%s: %s", name, state)

    def hide(self, name: str) -> None:
        if meter := self._meters.pop(name, None):
            self._bars.remove_task(meter[0])
