"""The cables: every exchange takes time, and may be struck by an injected fault."""

from collections.abc import Callable
from dataclasses import dataclass

from semibench.errors import InputError, suggest
from semibench.sim_instruments.responder import Responder, World
from semibench.sim_instruments.settings import Fault

_DEVICE_FAULTS = {"lifted_probe", "open_sense", "gate_breakdown"}
_REPLY_FAULTS = {"garbled", "cut"}


@dataclass
class _Armed:
    fault: Fault
    left: int


class Bus:
    """Raises `TimeoutError` and `ConnectionError`, which each front end words in its own way."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._clock = world.clock
        self._armed: list[_Armed] = []
        self._timed: list[Fault] = []
        self.disconnected: set[str] = set()
        self.exchanges = 0
        self.observers: list[Callable[[str, str, bytes], None]] = []
        """Each is told of every exchange as it begins: instrument, operation, bytes written."""

    def inject(self, fault: Fault) -> None:
        world = self._world
        for name, names in (
            (fault.instrument, world.responders),
            (fault.device, world.circuit.devices),
            (fault.terminal, world.bench.order),
        ):
            if name is not None and name not in names:
                raise InputError(f"the bench has no '{name}'. {suggest(name, names)}")
        if fault.kind in _DEVICE_FAULTS and fault.exchange == 1:
            self._timed.append(fault)
            self._clock.schedule(max(fault.at - self._clock.now(), 0), lambda: self._strike(fault))
        else:
            self._armed.append(_Armed(fault, fault.count))

    def withdraw_faults(self) -> None:
        self._armed, self._timed = [], []

    def write(self, responder: Responder, data: bytes, timeout: float) -> None:
        self._begin(responder, "write", timeout, data)
        responder.receive(data)

    def read(
        self, responder: Responder, count: int, terminator: bytes, timeout: float
    ) -> tuple[bytes, bool]:
        """Up to ``count`` bytes, and whether they end a message."""
        faults = self._begin(responder, "read", timeout)
        replies = responder.replies
        deadline = self._clock.now() + timeout
        if not replies:
            responder.talk(timeout)
        if not self._clock.wait_for(lambda: replies, deadline - self._clock.now()):
            raise TimeoutError
        message = replies.popleft()
        for kind in faults:
            message = _spoiled(message, kind)
        found = message.find(terminator, 0, count) if terminator else -1
        size = found + 1 if found >= 0 else min(count, len(message))
        if size < len(message):
            replies.appendleft(message[size:])
            return message[:size], found >= 0
        responder.reply_taken()
        return message, found >= 0 or responder.sends_end

    def poll(self, responder: Responder, timeout: float) -> int:
        self._begin(responder, "poll", timeout)
        return responder.serial_poll()

    def clear(self, responder: Responder, timeout: float) -> None:
        self._begin(responder, "clear", timeout)
        if responder.is_socket:
            responder.replies.clear()  # Only the computer's own buffer is emptied.
        else:
            responder.device_clear()

    def trigger(self, responder: Responder, timeout: float) -> None:
        self._begin(responder, "trigger", timeout)
        responder.trigger()

    def _begin(
        self, responder: Responder, operation: str, timeout: float, data: bytes = b""
    ) -> list[str]:
        """Returns the faults that spoil this exchange's reply."""
        self.exchanges += 1
        for observe in self.observers:
            observe(responder.name, operation, data)
        self._clock.sleep(self._world.settings.latency)
        faults = self._due(responder, operation) if self._armed else []
        for fault in faults:
            if fault.kind in _DEVICE_FAULTS:
                self._damage(fault)
            elif fault.kind == "power_cycle":
                responder.power_cycle()
            elif fault.kind == "disconnect":
                self.disconnected.add(responder.name)
        if responder.name in self.disconnected:
            raise ConnectionError
        if any(fault.kind == "timeout" for fault in faults):
            self._clock.sleep(timeout)
            raise TimeoutError
        return [fault.kind for fault in faults if fault.kind in _REPLY_FAULTS]

    def _due(self, responder: Responder, operation: str) -> list[Fault]:
        due = [
            armed
            for armed in self._armed
            if armed.fault.instrument in (None, responder.name)
            and armed.fault.at <= self._clock.now()
            and armed.fault.exchange <= self.exchanges
            and (operation == "read" or armed.fault.kind not in _REPLY_FAULTS)
        ]
        for armed in due:
            armed.left -= 1
        self._armed = [armed for armed in self._armed if armed.left]
        return [armed.fault for armed in due]

    def _strike(self, fault: Fault) -> None:
        if any(fault is pending for pending in self._timed):
            self._damage(fault)

    def _damage(self, fault: Fault) -> None:
        circuit = self._world.circuit
        circuit.rewire()
        circuit.faults.update(
            (fault.kind, name, terminal)
            for name, device in circuit.devices.items()
            for terminal in device.terminals
            if fault.device in (None, name) and fault.terminal in (None, terminal)
        )


def _spoiled(message: bytes, kind: str) -> bytes:
    body = message.rstrip(b"\r\n\0")
    ending, middle = message[len(body) :], len(body) // 2
    if kind == "cut":
        return body[:middle] + ending
    return body[:middle] + b"\xfe?" + body[middle + 2 :] + ending
