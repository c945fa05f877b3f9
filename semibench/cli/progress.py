"""A progress bar with the time left, on standard error."""

import shutil
import sys
import time

from semibench.cli import console
from semibench.units import format_duration

_BAR = 20


class Progress:
    """Call it with the work done and the total. Work that ends at once shows nothing.

    A terminal gets one line that is redrawn; a log gets a new line now and then.
    """

    def __init__(self, label: str = "") -> None:
        self._label = label
        self._terminal = sys.stderr.isatty()
        self._start = time.monotonic()
        self._due = self._start + (0.5 if self._terminal else 2.0)
        self._drawn = 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def __call__(
        self, done: float, total: float, label: str | None = None, left: float | None = None
    ) -> None:
        """Without ``left``, in seconds, the time left follows from the pace so far."""
        now = time.monotonic()
        if now < self._due or total <= 0 or (done >= total and not self._terminal):
            return
        elapsed = now - self._start
        self._due = now + (0.2 if self._terminal else min(max(elapsed / 2, 2.0), 600.0))
        share = min(max(done / total, 0.0), 1.0)
        if left is None and share >= 0.01:
            left = elapsed * (1 - share) / share
        text = f"{share:4.0%}"
        if left is not None:
            text += f", {format_duration(max(round(left), 1))} left"
        name = "".join(filter(str.isprintable, self._label if label is None else label))
        if self._terminal:
            self._draw(f"[{'#' * round(share * _BAR):.<{_BAR}}] {text}  {name}")
        else:
            console.note(f"{name}: {text.strip()}" if name else text.strip())

    def clear(self) -> None:
        """Take the bar off the screen, before a message or a question. It comes back by itself."""
        if self._drawn:
            self._draw("")
            print(end="\r", file=sys.stderr, flush=True)

    def _draw(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
        self._drawn = len(line)
