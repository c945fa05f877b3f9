"""The person at the console, as a bench's operator."""

import sys
from contextlib import suppress

from semibench.drivers.interrupts import Interrupted


def is_attended() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt
        from ctypes import wintypes

        # NUL, which a scheduled task reads from, passes for a terminal too.
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(wintypes.DWORD())))
    return True


def ask_at_terminal(text: str) -> str:
    _drop_typed_ahead()
    print(f"\n{text}\nPress Enter when done: ", end="", file=sys.stderr, flush=True)
    try:
        return input()
    except EOFError:
        raise Interrupted("stopped because the terminal was closed") from None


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
