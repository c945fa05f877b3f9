"""What the terminal shows before and during a run."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from semibench.cli import console
from semibench.cli.progress import Progress
from semibench.units import format_duration

if TYPE_CHECKING:
    from semibench.sequences.preview import Preview

_MOST_STEPS_SHOWN = 200
_PATIENCE = 0.1


class _Screen:
    """Writes from a thread, since a click in a Windows console, or Ctrl-S, holds up every write."""

    def __init__(self, thread: ThreadPoolExecutor) -> None:
        self._thread = thread
        self._last: Future[None] | None = None

    @property
    def is_held(self) -> bool:
        return self._last is not None and not self._last.done()

    def write(self, action: Callable[[], None]) -> None:
        """Waits a moment, so that a question to the operator comes after it."""
        patience = 0 if self.is_held else _PATIENCE
        self._last = self._thread.submit(action)
        wait([self._last], patience)


@contextmanager
def showing_progress(speed: float | None = None) -> Iterator[Callable[[float, float, str], None]]:
    """A progress bar, with warnings above it. A terminal never ends a run, or holds it up.

    With the ``speed`` of the bench's clock, the time left comes from the plan, not from the pace.
    """
    with Progress() as bar, ThreadPoolExecutor(1) as thread:
        screen = _Screen(thread)

        def warn(text: str) -> None:
            bar.clear()
            console.warn(text)

        class Warnings(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                screen.write(partial(warn, record.getMessage()))

        def show(done: float, total: float, step: str) -> None:
            if not screen.is_held:
                left = None if speed is None else (total - done) / speed
                screen.write(partial(bar, done, total, step, left))

        logger, handler = logging.getLogger("semibench"), Warnings()
        logger.addHandler(handler)
        try:
            yield show
        finally:
            logger.removeHandler(handler)


def print_preview(preview: "Preview") -> None:
    start = 0.0
    for task, outline in list(zip(preview.tasks, preview.outlines, strict=True))[
        :_MOST_STEPS_SHOWN
    ]:
        points = f"{outline.points:,} points, " if outline.points else ""
        when = f"after {format_duration(start)}" if start else "at the start"
        console.say(f"{task.name}: {points}about {format_duration(outline.seconds)}, {when}")
        for text in (*outline.requests, *outline.questions):
            console.say(f"  asks: {text}")
        for line in outline.schedule:
            console.say(f"  {line}")
        start += outline.seconds
    if len(preview.tasks) > _MOST_STEPS_SHOWN:
        console.say(f"and {len(preview.tasks) - _MOST_STEPS_SHOWN:,} more steps")
    for caution in preview.cautions:
        console.warn(caution)
    verdict = f"The plan is within the limits, and takes about {format_duration(preview.seconds)}."
    with suppress(OverflowError):
        end = datetime.now() + timedelta(seconds=preview.seconds)
        verdict += f" Started now, it would end on {end:%A %Y-%m-%d at %H:%M}."
    console.say(verdict)
