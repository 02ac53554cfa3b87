"""Several processes with one state folder, such as a server's workers: each takes a folder inside it."""

import threading
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path

from spanferry.diagnostics.registry import log
from spanferry.errors import SpanferryError
from spanferry.runners.local.pipeline import LocalPipeline
from spanferry.storage.sqlite.lock import FolderInUseError
from spanferry.threads import new_thread

Opener = Callable[[Path], LocalPipeline]

FIRST_SWEEP = 30.0  # by then, the workers that start with this process have their folders
_SWEEP_INTERVAL = 300.0
_TIME_FOR_EACH = 60.0


def open_free_folder(root: Path, opener: Opener) -> tuple[LocalPipeline, Path]:
    folder, workers = root, count(1)
    while True:
        try:
            return opener(folder), folder
        except FolderInUseError:
            folder = root / f"worker-{next(workers)}"


def start_sweeping(root: Path, opener: Opener, stopped: threading.Event) -> None:
    """Deliver what workers left behind, since there may never be as many of them again."""

    def sweep() -> None:
        wait = FIRST_SWEEP
        while not stopped.wait(wait):
            wait = _SWEEP_INTERVAL
            for folder in sorted(root.glob("worker-*")):
                if not stopped.is_set():
                    _empty(folder, opener)

    new_thread("sweeper", sweep).start()


def _empty(folder: Path, opener: Opener) -> None:
    try:
        pipeline = opener(folder)
    except FolderInUseError:
        return
    except SpanferryError as error:
        log.warning("%s", error)
        return
    pipeline.start()
    pipeline.stop(time.monotonic() + _TIME_FOR_EACH)
