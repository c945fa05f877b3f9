"""The person at the console, as a bench's operator."""

import select
import sys
import time
from contextlib import suppress

from semibench.drivers.interrupts import Interrupted, current_shield

_POLL_INTERVAL = 0.05


def is_attended() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32" and _is_console():
        import ctypes
        import msvcrt
        from ctypes import wintypes

        # NUL, which a scheduled task reads from, passes for a terminal too.
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(wintypes.DWORD())))
    return True


def ask_at_terminal(text: str) -> str:
    if _is_console():
        _drop_typed_ahead()
    print(f"\n{text}\nPress Enter when done: ", end="", file=sys.stderr, flush=True)
    # Nothing but a signal breaks a read, and semibench off sends none.
    while _is_console() and not _is_typed():
        current_shield().check()
    if not (line := sys.stdin.readline()):
        raise Interrupted("stopped because the terminal was closed")
    return line.rstrip("\n")


def _is_console() -> bool:
    """The shell of IDLE is a terminal too, but has no descriptor."""
    try:
        sys.stdin.fileno()
    except (OSError, ValueError):
        return False
    return True


def _is_typed() -> bool:
    """Waits a moment for a whole line or, on Windows, for its first key."""
    if sys.platform == "win32":
        import msvcrt

        time.sleep(_POLL_INTERVAL)
        return bool(msvcrt.kbhit())
    return bool(select.select([sys.stdin], [], [], _POLL_INTERVAL)[0])


def _drop_typed_ahead() -> None:
    """An Enter that was pressed during the last sweep must not pass for "the probes are moved"."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error, OSError):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
