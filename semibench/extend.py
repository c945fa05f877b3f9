"""What another package builds its sequences, drivers, responders, devices and methods on."""

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import CurveMethod
from semibench.config.fields import Amps, Count, Model, Ohms, Seconds, Volts, quantity
from semibench.config.points import VoltPoints
from semibench.drivers.instrument import Instrument
from semibench.drivers.roles.amplifier import Amplifier
from semibench.drivers.roles.capacitance_meter import CapacitanceMeter, MeterReading, MeterSetup
from semibench.drivers.roles.oscilloscope import Oscilloscope, ScopeSetup, Trace
from semibench.drivers.roles.pulser import Pulser, PulserOptions, Sine, Trapezoid
from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure
from semibench.drivers.roles.switch_matrix import SwitchMatrix
from semibench.drivers.roles.thermostat import SettlingOptions, Thermostat
from semibench.drivers.scpi import ScpiInstrument
from semibench.sequences.sequence import Outline, Sequence
from semibench.sequences.session import Session
from semibench.sequences.smu_settings import SmuSequence
from semibench.sim_instruments.device import SimulatedDevice
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.scpi import ScpiResponder, command
from semibench.sim_instruments.responders.scpi_values import Boolean, Choice, Real, Setting
from semibench.status import COMPLIANCE, OVERFLOW, SUSPECT

__all__ = [
    "COMPLIANCE", "OVERFLOW", "SUSPECT", "Amplifier", "Amps", "Boolean", "CapacitanceMeter",
    "Choice", "Count", "CurveMethod", "Draft", "Drive", "Instrument", "MeterReading", "MeterSetup",
    "Model", "Ohms", "Oscilloscope", "Outline", "Pulser", "PulserOptions", "Reading", "Real",
    "Responder", "ScopeSetup", "ScpiInstrument", "ScpiResponder", "Seconds", "Sequence", "Session",
    "Setting", "SettlingOptions", "SimulatedDevice", "Sine", "SmuSequence", "SmuSetup",
    "SourceMeasure", "SwitchMatrix", "Thermostat", "Trace", "Trapezoid", "Undetermined",
    "VoltPoints", "Volts", "command", "quantity",
]  # fmt: skip
