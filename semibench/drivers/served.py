"""The clock and the operator's hands of a bench that ``semibench serve`` simulates."""

import json
import socket
from contextlib import ExitStack
from typing import Any, TextIO

from semibench.config.bench_file import BenchFile, Served
from semibench.drivers.interrupts import current_shield
from semibench.errors import InputError, InstrumentError

_SLICE = 0.05
_ANSWER_TIME = 60.0


class ServedScene:
    """Both a `Clock` and a `Scene`. While it is open, the served time waits for this program."""

    def __init__(self, file: BenchFile, served: Served) -> None:
        self._source = file.source
        self._served = served
        self._stack = ExitStack()
        self._stream: TextIO | None = None
        self._time = 0.0
        self._answer: list[Any] = []
        self._changes: dict[str, object] = {}

    def __enter__(self) -> None:
        try:
            line = socket.create_connection(("127.0.0.1", self._served.port), _ANSWER_TIME)
        except OSError as error:
            raise self._gone() from error
        self._stack.enter_context(line).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self._stack.enter_context(line.makefile("rw", encoding="utf-8", newline=""))

    def __exit__(self, *failure: object) -> None:
        self._stream = None
        self._stack.close()

    def now(self) -> float:
        self._ask("sleep", 0)
        return self._time

    def sleep(self, seconds: float) -> None:
        """In slices, since the server hears nobody else meanwhile."""
        while seconds > 0:
            part = min(seconds, _SLICE * self._served.speed)
            if not self._ask("sleep", part):
                self._time += part
            seconds -= part

    def check(self, key: str, value: object) -> None:
        self._ask("check", key, value)

    def set(self, key: str, value: object) -> None:
        if not self._ask("set", key, value):
            raise self._gone()
        if key != "simulation":
            self._changes[key] = value

    def components(self, terminal: str, volts: list[float]) -> dict[str, list[float]]:
        if not self._ask("components", terminal, volts):
            raise self._gone()
        return dict(self._answer[0])

    def state(self) -> Any:
        """The devices live on in the server, and need no saving."""
        return self._changes

    def restore(self, state: Any, gap: float) -> None:
        for key, value in state.items():
            self.set(key, value)

    def _ask(self, *request: object) -> bool:
        """False if the server is gone, which the instruments will be the ones to report."""
        if self._stream is None:
            return False
        with current_shield():
            try:
                print(json.dumps(request), file=self._stream, flush=True)
                self._time, refusal, *self._answer = json.loads(self._stream.readline())
            except (OSError, ValueError):
                self._stream = None
                return False
        if refusal:
            raise InputError(refusal)
        return True

    def _gone(self) -> InstrumentError:
        return InstrumentError(
            f"{self._source} belongs to a semibench serve that is no longer running. Serve the "
            "bench again, which writes this file anew."
        )
