"""Every driver passes the suite of its role, and the suite can fail."""

import pytest

from semibench.conformance import source_measure
from semibench.drivers.models.keithley236.unit import Unit
from semibench.drivers.registry import DRIVERS
from semibench.errors import MeasurementError
from semibench.testing import conformance

LAN = {"resource": "TCPIP0::127.0.0.1::5025::SOCKET"}
CASES = {
    conformance.SourceMeasureConformance: [
        ("keithley236", {}),
        ("keithley237", {}),
        ("keithley238", {}),
        ("keithley4200", {"channel": "smu3"}),
        *((f"keithley{n}", {}) for n in (2400, 2401, 2410, 2420)),
        ("keithley2600", LAN),
    ],
    conformance.CapacitanceMeterConformance: [
        ("hp4280a", {}),
        ("agilent4284a", {}),
        ("keysighte4980a", LAN),
    ],
    conformance.PulserConformance: [
        ("agilent33220a", {}),
        ("keysight33500b", LAN),
        ("keithley4200", {"channel": "pulse1"}),
    ],
    conformance.OscilloscopeConformance: [("tektronixtds", {}), ("keysightinfiniivision", LAN)],
    conformance.AmplifierConformance: [
        ("keithley428", {"options": {"gain": 1e4}}),
        ("amplifier", {"resource": None, "options": {"gain": 1e4, "sign": -1}}),
        ("resistor", {"resource": None, "options": {"resistance": 1e3}}),
    ],
    conformance.SwitchMatrixConformance: [("keithley707", {})],
    conformance.ThermostatConformance: [(f"lakeshore{n}", {}) for n in (331, 335, 336)],
}
for base, cases in CASES.items():
    for model, attributes in cases:
        name = f"Test{base.__name__}_{model}"
        globals()[name] = type(name, (base,), {"model": model, **attributes})


def test_no_driver_is_left_out():
    assert {model for cases in CASES.values() for model, _ in cases} == set(DRIVERS.names())


@pytest.mark.parametrize(
    ("spoil", "check"),
    [
        (lambda r: r._replace(current=-r.current), source_measure.forces_a_voltage_of_either_sign),
        (lambda r: r._replace(status=0), source_measure.holds_and_flags_its_compliance),
    ],
)
def test_a_faulty_driver_fails(monkeypatch, spoil, check):
    honest = Unit.reading_of
    monkeypatch.setattr(Unit, "reading_of", lambda self, line: spoil(honest(self, line)))
    with pytest.raises(MeasurementError):
        globals()["TestSourceMeasureConformance_keithley236"]().test_role(check)
