"""The LCR meters' settings, their limits, and the bias that they put on the circuit."""

from collections.abc import Mapping
from typing import ClassVar

from semibench.config.fields import Model
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responders.agilent4284a.hardware import (
    FUNCTIONS,
    MODELS,
    RANGES,
    Hardware,
)
from semibench.sim_instruments.responders.scpi import ScpiResponder, command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError
from semibench.sim_instruments.responders.scpi_values import (
    OFF_ONLY,
    Boolean,
    Call,
    Choice,
    Integer,
    Real,
    Setting,
)

_OUTPUT_RESISTANCE = 100.0
_E4980A_ONLY = ("long", "bias_autorange", "auto_polarity", "trigger_delay", "display")
_PAGES = Choice("MEASurement", "LIST", "MSETup", "CSETup", "LSETup")
_SPOTS_OF_A_4284A = 3


class LcrOptions(Model):
    option_001: bool = True
    """Whether the ±40 V bias source is fitted."""


class LcrSettings(ScpiResponder):
    Options = LcrOptions
    number_format = "+.5E"
    suffix_count = 201
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        "function": Setting("FUNCtion:IMPedance[:TYPE]", Choice(*FUNCTIONS), "CPD"),
        "range": Setting("FUNCtion:IMPedance:RANGe[:VALue]", Real(0, 1e9, "OHM"), 1e5),
        "autorange": Setting("FUNCtion:IMPedance:RANGe:AUTO", Boolean(), True),
        "deviation": Setting("FUNCtion:DEV#:MODE", Choice("ABSolute", "PERCent", "OFF"), "OFF"),
        "reference": Setting("FUNCtion:DEV#:REFerence[:VALue]", Real(), 0.0),
        "frequency": Setting("FREQuency[:CW]", Real(20, 2e6, "HZ"), 1e3),
        "signal": Setting("VOLTage[:LEVel]", Real(0, 20, "V"), 1.0),
        "signal_current": Setting("CURRent[:LEVel]", Real(0, 0.2, "A"), 0.01),
        "level_control": Setting("AMPLitude:ALC", Boolean(), False),
        "bias": Setting("BIAS:VOLTage[:LEVel]", Real(-40, 40, "V"), 0.0),
        "bias_current": Setting("BIAS:CURRent[:LEVel]", Real(-0.1, 0.1, "A"), 0.0),
        "bias_on": Setting("BIAS:STATe", Boolean(), False),
        "bias_autorange": Setting("BIAS:RANGe:AUTO", Boolean(), True),
        "auto_polarity": Setting("BIAS:POLarity:AUTO", OFF_ONLY, False),
        "high_power": Setting("OUTPut:HPOWer", Boolean(), False),
        "isolation": Setting("OUTPut:DC:ISOLation[:STATe]", Boolean(), False),
        "volts_monitor": Setting("FUNCtion:SMONitor:VAC[:STATe]", Boolean(), False),
        "amps_monitor": Setting("FUNCtion:SMONitor:IAC[:STATe]", Boolean(), False),
        "trigger_delay": Setting("TRIGger:TDEL", Real(0, 999, "S"), 0.0),
        "display": Setting("DISPlay:ENABle", Boolean(), True),
        "trigger": Setting("TRIGger:SOURce", Choice("INTernal", "EXTernal", "BUS", "HOLD"), "INT"),
        "delay": Setting("TRIGger:DELay", Real(0, 999, "S"), 0.0),
        "continuous": Setting("INITiate:CONTinuous", Boolean(), False),
        "long": Setting("FORMat:ASCii:LONG", Boolean(), False),
        "open": Setting("CORRection:OPEN:STATe", Boolean(), False),
        "short": Setting("CORRection:SHORt:STATe", Boolean(), False),
        "load": Setting("CORRection:LOAD:STATe", Boolean(), False),
        "load_type": Setting("CORRection:LOAD:TYPE", Choice(*FUNCTIONS), "CPD"),
        "spot": Setting("CORRection:SPOT#:STATe", Boolean(), False),
        "spot_frequency": Setting("CORRection:SPOT#:FREQuency", Real(20, 2e6, "HZ"), 1e3),
        "cable": Setting("CORRection:LENGth", Integer(0, 4, "M"), 0),
        "comparator": Setting("COMParator[:STATe]", Boolean(), False),
        "page": Setting("DISPlay:PAGE", _PAGES, "MEAS"),
        "list_mode": Setting("LIST:MODE", Choice("SEQuence", "STEPped"), "SEQ"),
    }

    @property
    def hardware(self) -> Hardware:
        return MODELS[self.model]

    @property
    def is_4284a(self) -> bool:
        return self.model == "agilent4284a"

    def reset(self) -> None:
        self.identity = self.hardware.identity
        self.aperture, self.averages, self.binary = "MED", 1, False
        self._biases_current = False
        self.apply("bias", 0.0)

    def changed(self, name: str, suffix: int) -> None:
        settings = self.settings
        if name in _E4980A_ONLY if self.is_4284a else name == "high_power":
            raise ScpiError(-113)
        if self.is_4284a and suffix > _SPOTS_OF_A_4284A:
            raise ScpiError(-114)
        if name in ("high_power", "isolation") and settings[name] and not self.options.option_001:
            raise ScpiError(-241)
        if isinstance(settings.get(name), int | float):
            settings[name] = self.accepted(name, settings[name])
        if name == "range":
            settings["autorange"] = False
        if name in ("bias", "bias_current"):
            self._biases_current = name == "bias_current"
        self.restore_bias()

    def accepted(self, name: str, value: float) -> float:
        """What the hardware makes of a value that the command itself allows."""
        hardware, strong = self.hardware, self._is_strong
        low, high = self._spans().get(name, (value, value))
        allowed = {"bias": strong or value in (0, 1.5, 2), "cable": value != 3}
        if not (low <= value <= high and allowed.get(name, True)):
            raise ScpiError(-222)
        if name == "range":
            lowest = 10.0 if self.is_4284a and not strong else hardware.lowest_range
            return max(lowest, *(each for each in RANGES if each <= max(value, lowest)))
        if name == "frequency":
            return hardware.on_grid(value)
        return hardware.bias(value) if name == "bias" else value

    @property
    def _is_strong(self) -> bool:
        return bool(self.settings["high_power"] if self.is_4284a else self.options.option_001)

    def _spans(self) -> dict[str, tuple[float, float]]:
        """Where the model or its options allow less than the command itself."""
        hardware, strong = self.hardware, self._is_strong
        weak = {"signal_current": (0, 0.02), "bias": (0, 2), "bias_current": (0, 0)}
        return {
            "frequency": (20, hardware.highest_frequency),
            "signal": (hardware.lowest_signal, 20 if strong else 2),
            "delay": (0, 60 if self.is_4284a else 999),
            **({} if strong else weak),
        }

    def _named_values(self, name: str) -> dict[str, float]:
        return dict(zip(("MINimum", "MAXimum"), self._spans().get(name, ()), strict=False))

    def restore_bias(self) -> None:
        name = "bias_current" if self._biases_current else "bias"
        self.apply(name, self.settings[name])

    def apply(self, name: str, level: float) -> None:
        if not self.settings["bias_on"]:
            self.drive(None)
        elif name == "bias":
            self.drive(Drive("voltage", level, 0.1, _OUTPUT_RESISTANCE, rail=40.0))
        else:
            self.drive(Drive("current", level, 40.0))

    @command("*OPT?")
    def _fitted_options(self, call: Call) -> str:
        return f"{'001' if self.options.option_001 else '0'},0,0,0,0"

    @command("APERture")
    def _set_aperture(self, call: Call) -> None:
        counts = Integer(1, self.hardware.most_averages)
        self.aperture, averages = call.take(Choice("SHORt", "MEDium", "LONG"), counts, optional=1)
        self.averages = averages or self.averages

    @command("APERture?")
    def _aperture(self, call: Call) -> str:
        return f"{self.aperture},{self.averages:+d}"

    @command("FORMat[:DATA]")
    def _set_format(self, call: Call) -> None:
        self.binary = call.take(Choice("ASCii", "REAL"), Integer(64, 64), optional=1)[0] == "REAL"

    @command("FORMat[:DATA]?")
    def _format(self, call: Call) -> str:
        return "REAL,64" if self.binary else "ASC"
