"""Turns Ctrl-C, SIGTERM and a closed console into one exception, raised only where it is safe."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_REPEAT_WINDOW = 1.0
_WINDOWS_CLOSE_EVENTS = {2, 5, 6}  # console closed, log-off, shutdown
_WINDOWS_GRACE = 4.5


class Interrupted(KeyboardInterrupt):
    """The run was told to stop."""


class Shield:
    """``with shield:`` holds a request to stop back until the block is over."""

    def __init__(self) -> None:
        self._depth = 0
        self.pending: str | None = None
        """Why it has been asked to stop, until that is raised."""
        self._raised_at = -_REPEAT_WINDOW
        self.hurried = False
        """Whether the process is about to be killed, so that ramps must be short."""
        self.overruled = False
        """Whether ``semibench off`` has stopped waiting, so that no level is known any more."""

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._depth -= 1
        if self.pending and error is None:
            self.check()

    def request(self, reason: str) -> None:
        """May be called from any thread; the owner stops at its next exchange or wait."""
        self.pending = self.pending or reason

    def check(self) -> None:
        if self.pending and not self._depth:
            reason, self.pending = self.pending, None
            self._raised_at = time.monotonic()
            raise Interrupted(reason)

    def on_signal(self, number: int, frame: object) -> None:
        # An impatient second Ctrl-C must not land between the first and the ramp down.
        if time.monotonic() - self._raised_at >= _REPEAT_WINDOW:
            name = signal.Signals(number).name
            self.request(f"stopped by {'Ctrl-C' if name == 'SIGINT' else name}")
            self.check()

    def reset(self) -> None:
        self.pending, self.overruled = None, False
        self._raised_at = -_REPEAT_WINDOW


_threads = threading.local()


def current_shield() -> Shield:
    if not hasattr(_threads, "shield"):
        _threads.shield = Shield()
    shield: Shield = _threads.shield
    return shield


@contextmanager
def catching_signals() -> Iterator[None]:
    """Signals reach the main thread only, so in any other this does nothing."""
    shield = current_shield()
    with ExitStack() as stack:
        stack.callback(shield.reset)
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
                previous = signal.getsignal(number)
                # Under nohup, a hang-up is meant to be ignored.
                if previous is not None and (previous, number.name) != (signal.SIG_IGN, "SIGHUP"):
                    signal.signal(number, shield.on_signal)
                    stack.callback(signal.signal, number, previous)
            stack.enter_context(_catching_console_close(shield))
        yield


@contextmanager
def _catching_console_close(shield: Shield) -> Iterator[None]:
    """Windows sends no signal here, and kills the process as soon as the handler returns."""
    if sys.platform != "win32":
        yield
        return
    import ctypes
    from ctypes import wintypes

    safe = threading.Event()

    def on_event(event: int) -> bool:
        if event not in _WINDOWS_CLOSE_EVENTS:
            return False
        shield.hurried = True
        shield.request("stopped because the console was closed")
        _thread.interrupt_main()
        safe.wait(_WINDOWS_GRACE)
        return True

    handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(on_event)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        safe.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
