"""Delivers buffered data on SIGTERM, and then lets the signal have its usual effect.

Servers set and restore their handlers at any time: uvicorn ends by restoring the default action and
raising the signal again. So `signal.signal` and `signal.getsignal` are wrapped. Our handler stays in front
of whichever action the application sets, and the application sees only its own.

Python runs a handler only when the main thread next runs Python code, which may be never. So for the
default action, `faulthandler` also reports the signal from C, to a watcher thread that can end the process.
"""

import ctypes
import faulthandler
import os
import select
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from signal import SIG_DFL, SIGTERM
from traceback import walk_stack
from types import FrameType
from typing import Any, Protocol
from weakref import WeakSet

from spanferry.diagnostics.registry import log
from spanferry.threads import can_wait, new_thread, run_together, threads_are_greenlets

_GRACE = 1.0  # seconds beyond a timeout, in which to close files and log what is left
# What the watcher reads. Anything but _FLUSH, such as faulthandler's text, means that the process must end.
_FLUSH, _END = b"\0", b"!"
# Code of these packages may hold a lock that delivery needs. The first request imports httpx.
_SHARED_WITH_DELIVERY = (
    "spanferry.",
    "opentelemetry.sdk.",
    "logging.",
    "importlib._bootstrap.",
    "_frozen_importlib.",
)

_set_c_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)
_get_c_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))


class Subscriber(Protocol):
    """A subscriber holds data that would be lost if the process ended."""

    @property
    def shutdown_timeout(self) -> float: ...

    def before_handler(self) -> None:
        """Deliver buffered data and keep running, since the application's handler may not exit."""

    def before_exit(self) -> None:
        """Deliver buffered data, and stop."""


class _Handler:
    """The installed SIGTERM handler. `action` is the application's own handler, or the default."""

    def __init__(self, action: Any) -> None:
        self.action = action

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if _is_fatal(self.action):
            _hook.end_process(frame)
            return
        _hook.flush()
        if callable(self.action):
            self.action(number, frame)


class _Hook:
    """The process's one SIGTERM hook, which owns the subscribers and the watcher thread."""

    def __init__(self) -> None:
        self._subscribers: WeakSet[Subscriber] = WeakSet()
        self._real_signal: Callable[[int, Any], Any] | None = None
        self._real_getsignal = signal.getsignal
        self._pipe: tuple[int, int] | None = None  # to the watcher, while there is one
        self._uses_faulthandler = False
        self._flushes: deque[threading.Lock] = deque()  # each is held until its flush is done
        self._forking = threading.local()

    def subscribe(self, subscriber: Subscriber) -> None:
        self._subscribers.add(subscriber)
        if self._real_signal is None:
            self._wrap_signal_module()
        action = self._real_getsignal(SIGTERM)
        is_c_code = action is None or (action == SIG_DFL and _get_c_handler(SIGTERM))
        if isinstance(action, _Handler) or (is_c_code and not self._uses_faulthandler):
            return  # it is ours already, or a C library's, which a Python handler could not chain to
        if threading.current_thread() is threading.main_thread():
            self._install(action)
        elif _is_fatal(action) and self._ensure_watcher():  # only the main thread may set a Python handler
            self._register_faulthandler(chain=False)

    def flush(self) -> None:
        done = threading.Lock()
        done.acquire()
        self._flushes.append(done)
        if self._notify_watcher(_FLUSH) and not threads_are_greenlets():
            done.acquire(timeout=self._timeout() / 2 + _GRACE)

    def end_process(self, frame: FrameType | None) -> None:
        """Keep the main thread from starting new work, until the watcher ends the process."""
        if not self._notify_watcher(_END):
            _terminate()
        elif can_wait():
            deadline = time.monotonic() + self._timeout() + _GRACE
            _run_outside_shared_code(frame, lambda: _terminate_at(deadline))

    def _wrap_signal_module(self) -> None:
        real_signal = self._real_signal = signal.signal
        real_getsignal = self._real_getsignal = signal.getsignal

        @wraps(real_signal)
        def set_handler(signalnum: int, handler: Any) -> Any:
            return self._install(handler) if signalnum == SIGTERM else real_signal(signalnum, handler)

        @wraps(real_getsignal)
        def get_handler(signalnum: int) -> Any:
            return _action_of(real_getsignal(signalnum))

        signal.signal, signal.getsignal = set_handler, get_handler
        os.register_at_fork(
            before=self._before_fork, after_in_parent=self._unblock, after_in_child=self._after_fork_in_child
        )

    def _install(self, action: Any) -> Any:
        """Do what `signal.signal` does for SIGTERM, with our handler in front."""
        assert self._real_signal
        action = _action_of(action)
        needs_handler = action == SIG_DFL or callable(action)
        previous = self._real_signal(
            SIGTERM, _Handler(action) if needs_handler and self._ensure_watcher() else action
        )
        if self._uses_faulthandler:  # unregistering restores the C handler of an earlier time
            current = _get_c_handler(SIGTERM)
            self._unregister_faulthandler()
            _set_c_handler(SIGTERM, current)
        if _is_fatal(action) and self._pipe:
            self._register_faulthandler(chain=True)
        return _action_of(previous)

    def _register_faulthandler(self, *, chain: bool) -> None:
        assert self._pipe
        faulthandler.register(SIGTERM, self._pipe[1], all_threads=False, chain=chain)
        self._uses_faulthandler = True

    def _unregister_faulthandler(self) -> None:
        if self._uses_faulthandler:
            faulthandler.unregister(SIGTERM)
            self._uses_faulthandler = False

    def _ensure_watcher(self) -> bool:
        """Start the watcher if there is none, and return whether there is one now."""
        if self._pipe is None:
            with suppress(OSError, RuntimeError):  # no more files or threads, or the interpreter is exiting
                read_fd, write_fd = os.pipe()
                os.set_blocking(write_fd, False)
                new_thread("sigterm", lambda: self._run_watcher(read_fd)).start()
                self._pipe = read_fd, write_fd
        return self._pipe is not None

    def _notify_watcher(self, message: bytes) -> bool:
        try:
            return self._pipe is not None and os.write(self._pipe[1], message) > 0
        except OSError:
            return False

    def _run_watcher(self, read_fd: int) -> None:
        poller = select.poll()  # unlike a bare read, it lets gevent's other greenlets run
        poller.register(read_fd, select.POLLIN)
        with suppress(OSError):  # the application has closed all files, as a daemon does
            while poller.poll() and (messages := os.read(read_fd, 65536)):
                if messages.strip(_FLUSH):
                    try:
                        self._deliver([each.before_exit for each in self._subscribers], self._timeout())
                    finally:
                        _terminate()
                waiting = [self._flushes.popleft() for _ in range(len(self._flushes))]
                self._deliver([each.before_handler for each in self._subscribers], self._timeout() / 2)
                for done in waiting:
                    done.release()

    def _deliver(self, tasks: list[Callable[[], None]], timeout: float) -> None:
        run_together("sigterm-flush", tasks, timeout + _GRACE)

    def _timeout(self) -> float:
        return max((each.shutdown_timeout for each in self._subscribers), default=0)

    def _before_fork(self) -> None:
        """Block SIGTERM until the child has its own action back, or it would reach the parent's watcher."""
        self._forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, [SIGTERM])

    def _after_fork_in_child(self) -> None:
        """Restore the application's action, because a child has nothing to deliver until it subscribes."""
        assert self._real_signal
        try:
            self._unregister_faulthandler()
            if isinstance(handler := self._real_getsignal(SIGTERM), _Handler):
                self._real_signal(SIGTERM, handler.action)
            pipe, self._pipe = self._pipe, None
            for end in pipe or ():
                with suppress(OSError):
                    os.close(end)
        finally:
            self._unblock()

    def _unblock(self) -> None:
        if SIGTERM not in getattr(self._forking, "mask", [SIGTERM]):
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [SIGTERM])


_hook = _Hook()


def subscribe(subscriber: Subscriber) -> None:
    """Make SIGTERM wait for the subscriber. A forked child must subscribe again. This never raises."""
    if not hasattr(faulthandler, "register"):  # Windows ends a process without a signal
        return
    try:
        _hook.subscribe(subscriber)
    except Exception as error:
        log.warning("SIGTERM will lose the calls that wait, since its handler cannot be set: %s", error)


def _action_of(handler: Any) -> Any:
    return handler.action if isinstance(handler, _Handler) else handler


def _is_fatal(action: Any) -> bool:
    """Return whether the action ends the process.

    The default action does nothing to process 1, which a container's main process often is.
    """
    return bool(action == SIG_DFL and os.getpid() != 1)


def _run_outside_shared_code(interrupted: FrameType | None, work: Callable[[], None]) -> None:
    """Do the work on this thread, as soon as it holds no lock that delivery needs."""
    shared = [
        frame
        for frame, _ in (walk_stack(interrupted) if interrupted else ())
        if f"{frame.f_globals.get('__name__')}.".startswith(_SHARED_WITH_DELIVERY)
    ]

    def on_event(frame: FrameType, event: str, _: object) -> None:
        if event == "return" and frame is shared[-1]:
            work()

    if shared:
        sys.setprofile(on_event)
    else:
        work()


def _terminate_at(deadline: float) -> None:
    while (left := deadline - time.monotonic()) > 0:
        with suppress(BaseException):  # another signal's handler must not undo this one
            time.sleep(left)
    _terminate()


def _terminate() -> None:
    _set_c_handler(SIGTERM, None)  # the default, which `signal.signal` sets only on the main thread
    os.kill(os.getpid(), SIGTERM)
