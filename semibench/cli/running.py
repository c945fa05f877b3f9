"""What the terminal shows before and during a run."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from semibench.cli import console
from semibench.cli.progress import Progress
from semibench.units import format_duration

if TYPE_CHECKING:
    from semibench.sequences.preview import Preview

_MOST_STEPS_SHOWN = 200


@contextmanager
def showing_progress(speed: float | None = None) -> Iterator[Callable[[float, float, str], None]]:
    """A progress bar, with warnings above it. A terminal that has gone away never ends a run.

    With the ``speed`` of the bench's clock, the time left comes from the plan, not from the pace.
    """
    with Progress() as bar:

        class Warnings(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                with suppress(OSError):
                    bar.clear()
                    console.warn(record.getMessage())

        def show(done: float, total: float, step: str) -> None:
            with suppress(OSError):
                bar(done, total, step, None if speed is None else (total - done) / speed)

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
