"""Base classes that hold a driver and its responder to a role. Subclass one, and name the model."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import pytest
import tomli_w

from semibench.api.benches import bench_from
from semibench.config.bench_file import parse_bench
from semibench.config.toml_file import assign
from semibench.conformance import capacitance_meter, source_measure, suite, waveforms
from semibench.conformance.fixture import Fixture, NotApplicable
from semibench.drivers.bench import Bench
from semibench.drivers.roles.thermostat import Thermostat
from semibench.errors import InstrumentError

__all__ = [
    "AmplifierConformance",
    "CapacitanceMeterConformance",
    "OscilloscopeConformance",
    "PulserConformance",
    "SourceMeasureConformance",
    "SwitchMatrixConformance",
    "ThermostatConformance",
]

_OHMS = 1e4
_WAVEFORM_BENCH = {
    "instruments.generator": {"model": "keysight33500b", "resource": "GPIB0::10::INSTR"},
    "instruments.scope": {"model": "tektronixtds", "resource": "GPIB0::1::INSTR"},
    "instruments.amplifier": {"model": "amplifier", "gain": _OHMS},
    "wiring": {"anode": "generator", "cathode": "amplifier"},
    "probes": {"anode": "scope.ch1", "amplifier": "scope.ch2"},
}


def _each(checks: tuple[Callable[[Fixture], None], ...]) -> Callable[..., None]:
    @pytest.mark.parametrize("check", checks, ids=lambda check: check.__name__)
    def test_role(self: "_Conformance", check: Callable[[Fixture], None]) -> None:
        bench, simulation = self.bench()
        with bench:
            try:
                check(Fixture(bench, "anode", _OHMS))
            except NotApplicable as reason:
                pytest.skip(str(reason))
        assert simulation.live_outputs() == []

    return test_role


class _Conformance:
    model: ClassVar[str]
    resource: ClassVar[str | None] = "GPIB0::29::INSTR"
    channel: ClassVar[str] = ""
    """Of a mainframe, such as "smu1"."""
    options: ClassVar[Mapping[str, Any]] = {}
    """Further keys of its table in a bench file."""

    _name: ClassVar[str] = "instrument"
    _others: ClassVar[Mapping[str, Any]] = {}
    _is_source: ClassVar[bool] = False

    def bench(self, changes: Mapping[str, object] | None = None) -> tuple[Bench, Any]:
        """A 10 kΩ resistor on the instrument, not yet opened, and the simulation behind it."""
        address = {"resource": self.resource} if self.resource else {}
        keys = {
            "device.kind": "resistor",
            "simulation.resistance": _OHMS,
            "wiring": {"anode": "ground", "cathode": "ground"},
            "limits.anode": {"voltage": 3, "current": 1e-3},
            **self._others,
            f"instruments.{self._name}": {"model": self.model, **address, **self.options},
        }
        tables: dict[str, Any] = {}
        for key, value in keys.items():
            assign(tables, key, dict(value) if isinstance(value, Mapping) else value)
        if self._is_source:
            tables["wiring"]["anode"] = f"{self._name}.{self.channel}".rstrip(".")
        bench = bench_from(parse_bench(tomli_w.dumps(tables), self.model, changes), simulate=True)
        return bench, bench.scene

    def test_it_gets_back_in_step(self) -> None:
        if self.resource is None:
            pytest.skip("it is set by hand")
        with self.bench()[0] as bench:
            suite.gets_back_in_step(bench.rack.instruments[self._name])

    def test_another_instrument_at_its_address_is_refused(self) -> None:
        if self.resource is None:
            pytest.skip("it is set by hand")
        other = "keithley707" if self.model.startswith("lakeshore") else "lakeshore336"
        bench, _ = self.bench({f"simulation.instruments.{self._name}.model": other})
        with pytest.raises(InstrumentError, match=self._name), bench:
            pass


class _SourceConformance(_Conformance):
    _is_source = True

    def test_connecting_turns_off_what_was_left_on(self) -> None:
        bench, simulation = self.bench()
        with bench:
            bench.apply(anode=1.5)
            assert simulation.live_outputs()
            Bench(bench.file, bench.clock, bench.opener, simulation).open().close()
            assert simulation.live_outputs() == []
            bench.outputs.sources["anode"].note_off()

    def test_it_ends_off_whichever_exchange_is_lost(self) -> None:
        def work(lost: int | None) -> Any:
            bench, simulation = self.bench()
            if lost is not None:
                simulation.inject("timeout", instrument=self._name, exchange=lost)
            with suppress(InstrumentError), bench:
                bench.apply(anode=1.5)
            return simulation

        for exchange in range(1, work(None).bus.exchanges + 1):
            assert work(exchange).live_outputs() == [], f"exchange {exchange} was lost"


class SourceMeasureConformance(_SourceConformance):
    test_role = _each(source_measure.CHECKS)


class CapacitanceMeterConformance(_SourceConformance):
    test_role = _each(capacitance_meter.CHECKS)


class PulserConformance(_SourceConformance):
    _name, _others = "generator", _WAVEFORM_BENCH
    test_role = _each(waveforms.CHECKS)


class OscilloscopeConformance(_Conformance):
    _name, _others = "scope", _WAVEFORM_BENCH
    test_role = _each(waveforms.CHECKS[1:])


class AmplifierConformance(_Conformance):
    """Give it ``options`` that make its gain about 1e4 V/A."""

    _name, _others = "amplifier", _WAVEFORM_BENCH
    test_role = _each(waveforms.CHECKS[1:2])


class SwitchMatrixConformance(_Conformance):
    _others: ClassVar[Mapping[str, Any]] = {
        "instruments.smu": {"model": "keithley236", "resource": "GPIB0::16::INSTR"},
        "wiring.anode": "smu",
        "matrix": {"instrument": "instrument", "rows": {"smu": "A"}},
        "devices.first": {"columns": {"anode": 1}},
        "devices.second": {"columns": {"anode": 2}, "simulation": {"resistance": 2 * _OHMS}},
    }

    def test_each_device_is_reached_and_never_switched_under_bias(self) -> None:
        bench, simulation = self.bench()
        with bench:
            for device, ohms in (("second", 2 * _OHMS), ("first", _OHMS)):
                bench.select(device)
                bench.apply(anode=1)
                assert bench.measure("anode").current == pytest.approx(1 / ohms, rel=0.01)
        assert simulation.circuit.hazards == []


class ThermostatConformance(_Conformance):
    def test_it_settles_and_is_left_with_its_heater_off(self) -> None:
        bench, simulation = self.bench()
        with bench:
            (thermostat,) = bench.rack.with_role(Thermostat)
            suite.holds_the_present_temperature(thermostat)
            assert thermostat.settle(330.0) == pytest.approx(330, abs=1)
            assert simulation.circuit.environment.temperature == pytest.approx(330, abs=1)
        simulation.clock.sleep(3600)
        assert simulation.circuit.environment.temperature < 320
