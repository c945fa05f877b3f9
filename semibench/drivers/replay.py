"""Runs the drivers against a recording, and stops at the first difference."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from semibench.config.bench_file import BenchFile
from semibench.drivers.bench import Bench
from semibench.drivers.recording import (
    COMPUTER,
    FAILURES,
    MAGIC,
    VERSION,
    Exchanges,
    as_text,
    instrument_names,
)
from semibench.drivers.transport import Transport
from semibench.errors import InputError, InstrumentError, ReplayError, SemibenchError

_LONGEST_LINE = 2**26
_HEADING = re.compile(rf"{MAGIC} (\d+), (simulated|real) bench\b.*")
_STRING = r'"(?:[^"\\]++|\\.)*+"'
_LINE = re.compile(
    rf"\s*(\d+\.\d+) (\S+ [a-z]+(?: {_STRING}|(?: [\w.+-]*\w)*))"
    rf"(?: -> (\d+|{_STRING})| !({'|'.join(FAILURES)}) ({_STRING}))?\s*"
)
_SHOWN = 100


class Replay:
    """Also the run's clock. Once it has failed, it stays failed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.failure: SemibenchError | None = None
        self._file: TextIO | None = None
        self._number, self._time = 1, 0.0
        with self._opened() as file:
            heading = _HEADING.fullmatch(file.readline(200).strip())
        if not heading:
            raise InputError(f"{path}: this is not a recording. Make one with run --record.")
        if int(heading[1]) > VERSION:
            raise InputError(f"{path}: a later semibench made this recording. Upgrade to read it.")
        self.simulated = heading[2] == "simulated"

    @contextmanager
    def playing(self) -> Iterator[None]:
        with self._opened() as self._file:
            self._file.readline()
            yield
            if self.failure is None and (line := self._next_line()) != "end":
                raise self._differs(self._parsed(line)[2], "nothing more")

    def now(self) -> float:
        return self._time

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self.exchange(f"{COMPUTER} wait {seconds:.6g}")

    def exchange(self, request: str) -> Any:
        """The recorded reply, or the recorded error."""
        if self.failure is not None:
            raise self.failure
        line = self._next_line()
        if line == "end":
            raise self._differs("nothing more", request)
        match = self._parsed(line)
        if match[2] != request:
            raise self._differs(match[2], request)
        self._time = float(match[1])
        try:
            reply = json.loads(match[3] or match[5] or "null")
            if match[4]:
                raise FAILURES[match[4]](reply)
            verb = request.split(maxsplit=2)[1]
            return (
                reply.encode("latin-1")
                if verb == "read"
                else int(reply)
                if verb == "poll"
                else reply
            )
        except (ValueError, TypeError, AttributeError) as error:
            raise self._damaged() from error

    def model_values(self, request: str, count: int) -> dict[str, list[float]]:
        reply = self.exchange(request)
        try:
            parts = {name: [float(x) for x in part] for name, part in json.loads(reply).items()}
        except (ValueError, TypeError, AttributeError) as error:
            raise self._damaged() from error
        if any(len(part) != count for part in parts.values()):
            raise self._damaged()
        return parts

    def _opened(self) -> TextIO:
        try:
            return self.path.open(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}).") from error

    def _next_line(self) -> str:
        assert self._file is not None
        line = self._file.readline(_LONGEST_LINE)
        self._number += 1
        if not line.endswith("\n") and line != "end":
            raise self._fail(
                ReplayError(
                    f"{self.path} is cut short at line {self._number}: the run that made it was "
                    "killed there, or the file was not copied whole. All before that agrees."
                )
            )
        return line.strip()

    def _parsed(self, line: str) -> re.Match[str]:
        match = _LINE.fullmatch(line)
        if not match:
            raise self._damaged()
        return match

    def _damaged(self) -> SemibenchError:
        return self._fail(InputError(f"{self.path}: line {self._number} is damaged. Copy it anew."))

    def _differs(self, recorded: str, now: str) -> SemibenchError:
        same = next((i for i, (a, b) in enumerate(zip(recorded, now, strict=False)) if a != b), 0)
        start = max(same - _SHOWN // 2, 0) if same > _SHOWN else 0
        recorded, now = ("..." * bool(start) + s[start:][: 2 * _SHOWN] for s in (recorded, now))
        return self._fail(
            ReplayError(
                f"the run differs from {self.path} at line {self._number}. Recorded: {recorded}. "
                f"Now: {now}. The plan, the bench file or semibench has changed since."
            )
        )

    def _fail(self, failure: SemibenchError) -> SemibenchError:
        self.failure = failure
        return failure


class _NoScene:
    """What an operator did to the simulated bench shows in the recorded replies."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    def components(self, terminal: str, volts: list[float]) -> dict[str, list[float]]:
        return self._replay.model_values(f"{COMPUTER} model {as_text(terminal)}", len(volts))

    def check(self, key: str, value: object) -> None: ...

    def set(self, key: str, value: object) -> None: ...

    def state(self) -> Any: ...

    def restore(self, state: Any, gap: float) -> None: ...


class ReplayedBench(Bench):
    def __init__(self, file: BenchFile, path: Path) -> None:
        self._replay = replay = Replay(path)
        names = instrument_names(file)

        def open_replayed(address: str) -> Transport:
            replay.exchange(f"{names[address]} open")
            return Exchanges(lambda request, *_: replay.exchange(f"{names[address]} {request}"))

        scene = _NoScene(replay) if replay.simulated else None
        super().__init__(file, replay, open_replayed, scene)
        self.operator = lambda text: replay.exchange(f"{COMPUTER} ask {as_text(text)}")
        self.provenance["replay_of"] = str(path)
        self.while_open.append(replay.playing)

    def off(self) -> None:
        self._unless_failed(super().off)

    def _shut_down(self) -> None:
        self._unless_failed(super()._shut_down)

    def _unless_failed(self, going_off: Callable[[], None]) -> None:
        """After a difference there is nothing to turn off, and no bias to warn of."""
        if self._replay.failure is None:
            try:
                going_off()
            except InstrumentError:
                if self._replay.failure is None:
                    raise
            if self._replay.failure is not None:
                raise self._replay.failure
