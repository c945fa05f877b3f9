"""A process of its own that turns the outputs off if the runner dies without doing so.

The runner holds a pipe to it. The system closes that pipe however the runner ends.
"""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from semibench.config.bench_file import BenchFile, parse_bench
from semibench.drivers.access import lock_names, make_all_safe
from semibench.drivers.clock import RealClock
from semibench.drivers.locks import holding
from semibench.drivers.rack import Rack
from semibench.errors import SemibenchError

_READY, _WATCH, _HOLD = "ready", "watch", "hold"
_PAUSES = (0.0, 0.5, 2.0, 5.0)
"""Before each attempt: a port or a connection may outlive the runner by some seconds."""
_START = (
    "import sys; sys.path.append(sys.argv[1]); from semibench.drivers.guard import watch; watch()"
)


class Guard:
    """The runner's side. It returns from ``with`` only once the guard is able to act."""

    def __init__(self, file: BenchFile) -> None:
        self._file = file
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> None:
        file = self._file
        try:
            self._process = process = _start()
            self._tell([file.text, file.source, file.overrides])
            assert process.stdout is not None
            is_ready = process.stdout.readline().strip() == _READY.encode()
        except OSError:
            is_ready = False
        except BaseException:
            self.__exit__()
            raise
        if not is_ready:
            logging.getLogger("semibench").warning(
                "the guard could not be started, so the outputs stay on if this program is killed"
            )

    def __exit__(self, *failure: object) -> None:
        self.hold(True)
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError), process:
                pass

    def hold(self, bias: bool) -> None:
        """Whether to leave the bias on, should the runner die from now on."""
        self._tell(_HOLD if bias else _WATCH)

    def _tell(self, message: object) -> None:
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError):
                self._process.stdin.write(json.dumps(message, default=float).encode() + b"\n")
                self._process.stdin.flush()


def _start() -> "subprocess.Popen[bytes]":
    """Apart from the console and the process group, so that it outlives them."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
    # With -P, a script of the user's in this folder cannot stand in for a library. What there
    # is to warn of in the bench file, the runner has said.
    command = [sys.executable, "-P", "-Wignore", "-c", _START, str(Path(__file__).parents[2])]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart)


def watch() -> None:
    """The guard's side. All that is slow is done before it says that it is ready."""
    import pyvisa_py.highlevel  # noqa: F401

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    runner, orders = os.getppid(), [_WATCH]
    file = parse_bench(*json.loads(sys.stdin.readline()))
    names = lock_names(file, Rack(file, RealClock()))
    print(_READY, flush=True)
    reader = threading.Thread(target=lambda: orders.extend(map(json.loads, sys.stdin)), daemon=True)
    reader.start()
    # A process that the runner forked would keep the pipe open.
    while reader.is_alive() and os.getppid() == runner:
        reader.join(0.2)
    reader.join(0.1)
    if orders[-1] == _WATCH:
        outcome = _turn_off(file, names)
        with suppress(OSError):
            print(f"semibench guard: the run was killed. {outcome}", file=sys.stderr, flush=True)
    os._exit(0)


def _turn_off(file: BenchFile, names: list[str]) -> str:
    with ExitStack() as stack:
        # The locks only keep a new run waiting; the outputs go off with or without them.
        with suppress(SemibenchError, OSError):
            stack.enter_context(holding(names, patience=0))
        for pause in _PAUSES:
            time.sleep(pause)
            try:
                make_all_safe(file)
            except Exception as error:
                outcome = f"An output may still be on: {error}"
            else:
                return "Every output is off."
    return outcome
