"""What answers on a connection: a LAN instrument, or the control of clock and scene."""

import json
import math
from contextlib import suppress

from semibench.errors import InputError
from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.simulation import Simulation

LONGEST_MESSAGE = 2**24


class FrontEnd:
    """Raises `ConnectionError` to hang up."""

    def receive(self, data: bytes) -> bytes:
        """Take any part of the stream, and return what is to be sent back at once."""
        raise NotImplementedError

    def unprompted(self) -> bytes:
        """What has become ready to be sent since."""
        return b""


class RawSocket(FrontEnd):
    def __init__(self, simulation: Simulation, responder: Responder) -> None:
        self._bus = simulation.bus
        self.responder = responder
        # What was meant for an earlier connection went with it.
        responder.replies.clear()

    def receive(self, data: bytes) -> bytes:
        with suppress(TimeoutError):
            self._bus.write(self.responder, data, 0.0)
        return self.unprompted()

    def unprompted(self) -> bytes:
        sent = b""
        while self.responder.replies:
            try:
                sent += self._bus.read(self.responder, LONGEST_MESSAGE, b"", 0.0)[0]
            except TimeoutError:
                self.responder.replies.popleft()
        return sent


class Control(FrontEnd):
    """One JSON list a line, answered with the time, any refusal and any values."""

    def __init__(self, simulation: Simulation, speed: float) -> None:
        self._simulation = simulation
        self._speed = speed
        self._stream = b""
        simulation.rest_probes()

    def receive(self, data: bytes) -> bytes:
        *lines, self._stream = (self._stream + data).split(b"\n")
        if len(self._stream) > LONGEST_MESSAGE:
            raise ConnectionError
        return b"".join(self._answer(line) for line in lines)

    def _answer(self, line: bytes) -> bytes:
        simulation, refusal = self._simulation, ""
        values = []
        try:
            match json.loads(line):
                case ["sleep", int() | float() as seconds] if math.isfinite(seconds):
                    simulation.clock.sleep(min(seconds, self._speed))
                case ["check", str() as key, value]:
                    simulation.check(key, value)
                case ["set", str() as key, value]:
                    simulation.set(key, value)
                case ["components", str() as terminal, list() as volts] if all(
                    isinstance(level, int | float) and abs(level) <= 1e3 for level in volts
                ):
                    values.append(simulation.components(terminal, volts))
                case _:
                    raise ConnectionError
        except InputError as error:
            refusal = str(error)
        except ValueError as error:
            raise ConnectionError from error
        return json.dumps([simulation.clock.now(), refusal, *values]).encode() + b"\n"
