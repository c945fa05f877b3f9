"""The commands of the three models."""

import math
import re
from collections.abc import Iterator

from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.lakeshore33x.settings import (
    CommandError,
    ExecutionError,
    Settings,
    number,
)
from semibench.sim_instruments.responders.lakeshore33x.stage import Heating, Stage, StageOptions

_IDENTITIES = {
    "331": "LSCI,MODEL331S,330001,061404",
    "335": "LSCI,MODEL335,335A001/#######,1.2",
    "336": "LSCI,MODEL336,336A001/#######,2.9",
}
_WATTS = (0.0, 0.5, 5.0, 50.0)
_CELSIUS_ZERO = 273.15
_TICK = 2.0
_SENSOR_NOISE = 0.003
_COMPLETE, _EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON = 1, 16, 32, 128


class LakeShore33x(Responder):
    """Every input is a platinum sensor on the one stage, which carries the devices."""

    Options = StageOptions
    _kept: Settings | None = None

    def power_on(self) -> None:
        self.settings = self._kept = self._kept or Settings(self.model[-3:])
        self.settings.lose_power()
        self._stage = Stage(self.options, self.world.settings.temperature)
        self._line = ""
        self._events, self._masks = _POWER_ON, {"*ESE": 0, "*SRE": 0}
        self._moving = {output: self.settings.set_point(output) for output in self.settings.outputs}
        self._updated_at = self.clock.now()
        self.start(self._evolve())

    def receive(self, data: bytes) -> None:
        text = self._line + data.decode("latin-1")
        # On GPIB, the END signal also ends a message.
        *lines, self._line = (text + "\n" * self.address.upper().startswith("GPIB")).split("\n")
        for line in filter(str.strip, lines):
            self._update()
            answers = [self._try(part.strip(" :\r")) for part in line.split(";") if part.strip()]
            if any(answers):
                self.replies.clear()
                self.replies.append(";".join(filter(None, answers)).encode("latin-1") + b"\r\n")
            if not self.busy:
                self.start(self._evolve())

    def serial_poll(self) -> int:
        byte = 16 * bool(self.replies) | 32 * bool(self._events & self._masks["*ESE"])
        return byte | 64 * bool(byte & self._masks["*SRE"])

    def device_clear(self) -> None:
        super().device_clear()
        self._line = ""

    def _try(self, command: str) -> str | None:
        """A bad query goes unanswered."""
        match = re.fullmatch(r"(\*?[A-Za-z]+)(\??)\s*(.*)", command)
        try:
            if not match:
                raise CommandError
            name, fields = match[1].upper(), [part.strip() for part in match[3].split(",")]
            if name.startswith("*"):
                return self._common(name + match[2], fields[0])
            if match[2]:
                return self._reading(name, fields[0].upper()) or self.settings.read(name, fields)
            self.settings.write(name, fields)
            self._follow_set_points(0.0)
        except CommandError:
            self._events |= _COMMAND_ERROR
        except ExecutionError:
            self._events |= _EXECUTION_ERROR
        return None

    def _common(self, name: str, argument: str) -> str | None:
        events = self._events
        if name in ("*CLS", "*ESR?"):
            self._events = 0
        elif name == "*OPC":
            self._events |= _COMPLETE
        elif name in self._masks:
            if not argument.isdecimal() or int(argument) > 255:
                raise ExecutionError
            self._masks[name] = int(argument)
        elif name == "*RST":
            self.settings.lose_power()
        answers = {"*IDN?": _IDENTITIES[self.model[-3:]], "*ESR?": f"{events:03d}", "*OPC?": "1"}
        answers |= {"*STB?": f"{self.serial_poll():03d}", "*TST?": "0"}
        answers |= {f"{mask}?": f"{value:03d}" for mask, value in self._masks.items()}
        if name not in (*answers, "*CLS", "*OPC", "*RST", "*WAI", *self._masks):
            raise CommandError
        return answers.get(name)

    def _reading(self, name: str, channel: str) -> str | None:
        settings, fault = self.settings, self.options.fault
        if name in ("KRDG", "CRDG", "SRDG"):
            every = channel == "0" and settings.model == "336"
            inputs = settings.inputs if every else [settings.input(channel)]
            return ",".join(number(self._sensor(name)) for _ in inputs)
        if name == "RDGST":
            settings.input(channel)
            return "129" if fault == "sensor" else "000"
        if name in ("SETP", "RAMPST"):
            output = settings.output(channel)
            moving, final = self._moving[output], settings.set_point(output)
            return number(moving) if name == "SETP" else f"{moving != final:d}"
        if name not in ("HTR", "HTRST", "AOUT"):
            return None
        output = "1" if settings.model == "331" else settings.output(channel)
        if name == "HTRST":
            is_on = settings.heater_range(output) > 0
            return f"{is_on * {'open heater': 1, 'shorted heater': 2}.get(fault, 0)}"
        heating = self._heating(output)
        watts = heating.watts + self._stage.power(self._kelvin, heating)
        return f"{100 * watts / (_WATTS[settings.heater_range(output)] or 1):+06.1f}"

    def _sensor(self, name: str) -> float:
        broken = self.options.fault == "sensor"
        kelvin = 0.0 if broken else self._kelvin + self.noise(_SENSOR_NOISE)
        celsius = kelvin - _CELSIUS_ZERO
        return {"KRDG": kelvin, "CRDG": celsius, "SRDG": max(100 + 0.385 * celsius, 0.0)}[name]

    @property
    def _kelvin(self) -> float:
        return self.circuit.environment.temperature

    def _heating(self, output: str) -> Heating:
        settings = self.settings
        full = _WATTS[settings.heater_range(output)] * (output in "12" and not self.options.fault)
        mode, units = settings.control(output)
        manual = full * settings.value("MOUT", output) / 100 * (mode != "off")
        if mode != "closed":
            return Heating(manual)
        level = self._moving[output]
        celsius = {1: level - _CELSIUS_ZERO, 2: level, 3: (level - 100) / 0.385}[units]
        return Heating(manual, full - manual, celsius + _CELSIUS_ZERO)

    def _follow_set_points(self, seconds: float) -> None:
        for output, level in self._moving.items():
            left = self.settings.set_point(output) - level
            rate = self.settings.value("RAMP", output, 1) * self.settings.value("RAMP", output)
            reach = rate / 60 * seconds if rate else math.inf
            arrived = abs(left) <= reach
            self._moving[output] = (
                self.settings.set_point(output) if arrived else level + math.copysign(reach, left)
            )

    def _total_heating(self) -> Heating:
        each = [self._heating(output) for output in self.settings.outputs[:2]]
        leading = max(each, key=lambda heating: (heating.reserve > 0, heating.target))
        return leading._replace(watts=sum(heating.watts for heating in each))

    def _update(self) -> None:
        seconds, self._updated_at = self.clock.now() - self._updated_at, self.clock.now()
        if not self.busy:
            return
        kelvin = self._stage.after(seconds, self._kelvin, self._total_heating())
        self._follow_set_points(seconds)
        if abs(kelvin - self._kelvin) > 1e-9:
            self.circuit.rewire()
            self.circuit.environment.temperature = kelvin
        if any(0 < self.settings.value("TLIMIT", name) < kelvin for name in self.settings.inputs):
            self.settings.heaters_off()

    def _evolve(self) -> Iterator[float]:
        """Runs only until the stage is at rest, so that a week at one temperature costs nothing."""
        while True:
            ramping = any(v != self.settings.set_point(o) for o, v in self._moving.items())
            drift = self._stage.after(_TICK, self._kelvin, self._total_heating()) - self._kelvin
            if not ramping and abs(drift) < 2e-5:
                return
            yield _TICK
            self._update()
