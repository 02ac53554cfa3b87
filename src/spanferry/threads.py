"""These helpers create spanferry's threads and read their inboxes.

They also work in an application that forks, or that uses gevent to turn threads into greenlets.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_greenlets: set[Any] = set()
_parked: list[Any] = []  # inherited greenlets, kept alive so that they never finish


class _StopInChild(BaseException):
    """This is raised in a greenlet that a forked child has inherited, to stop its work."""


def new_thread(name: str, work: Callable[[], object]) -> threading.Thread:
    """Return a daemon thread that is not yet started, and that never continues in a forked child."""

    def run() -> None:
        if threads_are_greenlets():
            _run_as_greenlet(work)
        else:
            work()

    return threading.Thread(target=run, name=f"spanferry-{name}", daemon=True)


def threads_are_greenlets() -> bool:
    is_patched = getattr(sys.modules.get("gevent.monkey"), "is_module_patched", None)  # may be half imported
    return bool(is_patched and is_patched("threading"))


def can_wait() -> bool:
    """Return whether the caller may block. It may not in gevent's event loop, where signal handlers run."""
    gevent = sys.modules.get("gevent")
    return not (gevent and threads_are_greenlets() and gevent.getcurrent() is gevent.get_hub())


def run_together(name: str, tasks: Iterable[Callable[[], object]], timeout: float) -> None:
    """Run each task on its own thread, and wait until all have finished or the timeout has passed."""
    deadline, threads = time.monotonic() + timeout, []
    for task in tasks:
        thread = new_thread(name, task)
        try:
            thread.start()
        except RuntimeError:  # the interpreter is exiting, or may have no more threads
            task()
        else:
            threads.append(thread)
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))


def take_all(inbox: "Queue[T] | SimpleQueue[T]", timeout: float) -> list[T]:
    """Wait up to `timeout` seconds for a message, then return all the messages in the inbox.

    Prefer a `Queue`. A `SimpleQueue` that was made before gevent's patching blocks every greenlet.
    """
    messages = []
    with suppress(Empty):
        messages.append(inbox.get(timeout=max(timeout, 0)))
    return messages + [inbox.get() for _ in range(inbox.qsize())]


def _run_as_greenlet(work: Callable[[], object]) -> None:
    greenlet = sys.modules["gevent"].getcurrent()
    _greenlets.add(greenlet)
    try:
        work()
    except _StopInChild:
        _parked.append(greenlet)
        threading.Event().wait()  # `threading` has forgotten it, and would print an error at its end
    finally:
        _greenlets.discard(greenlet)


def _stop_inherited_greenlets() -> None:
    """Stop the greenlets in a forked child. Unlike threads they survive, and would send events twice."""
    while _greenlets:
        sys.modules["gevent"].kill(_greenlets.pop(), _StopInChild)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_stop_inherited_greenlets)
