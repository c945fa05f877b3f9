"""Writes down every exchange of a run, so that it can be replayed with no instrument."""

import json
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO, TypeVar

from semibench._version import __version__
from semibench.config.bench_file import BenchFile
from semibench.drivers.bench import Bench, Scene
from semibench.drivers.clock import Clock
from semibench.drivers.interrupts import current_shield
from semibench.drivers.transport import Opener, Transport
from semibench.errors import BusError, BusTimeoutError, InputError, InstrumentError

T = TypeVar("T")
MAGIC = "semibench recording"
VERSION = 1
COMPUTER = "(computer)"
FAILURES = {"timeout": BusTimeoutError, "bus": BusError, "instrument": InstrumentError}


def as_text(value: object) -> str:
    """JSON, with each byte as one character."""
    return json.dumps(value.decode("latin-1") if isinstance(value, bytes) else value)


def instrument_names(file: BenchFile) -> dict[str, str]:
    """By address. A name is quoted if it would not stand as one word."""
    return {
        entry.resource or "": name if name.isidentifier() else as_text(name).replace(" ", r"\u0020")
        for name, entry in file.tables.instruments.items()
    }


class Recorder:
    """Also the run's clock: it shows the time of the last line, so a replay can show the same."""

    def __init__(self, path: Path, clock: Clock, simulated: bool) -> None:
        if path.exists():
            raise InputError(f"{path} already exists, and is kept. Choose another name.")
        self._path = path
        self._clock = clock
        self._simulated = simulated
        self._file: TextIO | None = None
        self._origin = self._time = 0.0

    def __enter__(self) -> None:
        try:
            self._file = self._path.open("x", encoding="ascii", newline="\n", buffering=1)
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written ({error.strerror}).") from error
        self._origin = self._clock.now()
        bench = "simulated" if self._simulated else "real"
        self._write(f"{MAGIC} {VERSION}, {bench} bench, semibench {__version__}")

    def __exit__(self, *failure: object) -> None:
        self._write("end")
        self._close()

    def now(self) -> float:
        return self._time

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            try:
                self._clock.sleep(seconds)
            finally:
                self.note(COMPUTER, f"wait {seconds:.6g}")

    def exchange(self, who: str, request: str, operation: Callable[..., T], *arguments: Any) -> T:
        try:
            reply = operation(*arguments)
        except InstrumentError as error:
            kind = next(name for name, failure in FAILURES.items() if isinstance(error, failure))
            self.note(who, f"{request} !{kind} {as_text(str(error))}")
            raise
        is_data = isinstance(reply, bytes | int | str)
        self.note(who, f"{request} -> {as_text(reply)}" if is_data else request)
        return reply

    def note(self, who: str, text: str) -> None:
        with current_shield():
            stamp = f"{self._clock.now() - self._origin:.9f}"
            self._time = float(stamp)
            self._write(f"{stamp:>15} {who} {text}")

    def _write(self, line: str) -> None:
        try:
            if self._file is not None:
                self._file.write(line + "\n")
        except OSError as error:
            logging.getLogger("semibench").warning(
                "%s ends here (%s); the run goes on", self._path, error.strerror
            )
            self._close()

    def _close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with suppress(OSError):
                file.close()


class Exchanges:
    """A transport that puts each exchange into words, for a recorder or a replay to handle."""

    def __init__(self, handle: Callable[..., Any]) -> None:
        self._handle = handle

    def write(self, data: bytes) -> None:
        self._handle(f"write {as_text(data)}", "write", data)

    def read(self, timeout: float, terminator: bytes) -> bytes:
        return bytes(self._handle("read", "read", timeout, terminator))

    def read_exact(self, timeout: float, count: int) -> bytes:
        return bytes(self._handle(f"read {count}", "read_exact", timeout, count))

    def poll(self) -> int:
        return int(self._handle("poll", "poll"))

    def clear(self) -> None:
        self._handle("clear", "clear")

    def trigger(self) -> None:
        self._handle("trigger", "trigger")

    def set_serial(self, baud: int, data_bits: int, parity: str) -> None:
        self._handle(f"serial {baud} {data_bits} {parity}", "set_serial", baud, data_bits, parity)

    def close(self) -> None:
        self._handle("close", "close")


class RecordedBench(Bench):
    def __init__(
        self, file: BenchFile, clock: Clock, opener: Opener, scene: Scene | None, path: Path
    ) -> None:
        self.recorder = recorder = Recorder(path, clock, simulated=scene is not None)
        names = instrument_names(file)

        def open_recorded(address: str) -> Transport:
            name = names[address]
            real = recorder.exchange(name, "open", opener, address)
            return Exchanges(
                lambda request, method, *arguments: recorder.exchange(
                    name, request, getattr(real, method), *arguments
                )
            )

        super().__init__(file, recorder, open_recorded, scene)

    def ask(self, text: str) -> str:
        return self.recorder.exchange(COMPUTER, f"ask {as_text(text)}", super().ask, text)

    def components(self, terminal: str, volts: list[float]) -> dict[str, list[float]]:
        """A replay has no model to ask, so the answer is written down like a reply."""
        parts = super().components(terminal, volts)
        self.recorder.note(COMPUTER, f"model {as_text(terminal)} -> {as_text(json.dumps(parts))}")
        return parts
