"""Other people's Lake Shore drivers, unchanged, heat the simulated device."""

import pytest

from tests.support import example_text

ADDRESS = "GPIB0::12::INSTR"


def library(tmp_path, model):
    stage = f'[instruments.stage]\nmodel = "lakeshore{model}"\nresource = "{ADDRESS}"\n'
    (tmp_path / "bench.toml").write_text(stage + example_text("tft"), encoding="utf-8")
    return f"{tmp_path / 'bench.toml'}@semibench"


@pytest.mark.parametrize("model", [331, 335, 336])
def test_pymeasure(tmp_path, model):
    lakeshore = pytest.importorskip("pymeasure.instruments.lakeshore")
    unit = lakeshore.LakeShore3xx(ADDRESS, visa_library=library(tmp_path, model))
    try:
        simulation = unit.adapter.manager.visalib.simulation
        unit.output_1.setpoint = 320
        unit.output_1.range = "low"
        simulation.clock.sleep(900)
        assert simulation.circuit.environment.temperature == pytest.approx(320, abs=0.01)
        assert unit.input_A.kelvin == pytest.approx(320, abs=0.02)
        assert unit.input_B.celsius == pytest.approx(46.85, abs=0.02)
        assert unit.output_1.output == pytest.approx(40, abs=0.2)
        unit.output_1.range = "off"
        # It sends the 335's "RANGE 1,0" to a 331 too, whose manual has only "RANGE 0".
        assert unit.output_1.range == ("low" if model == 331 else "off")
    finally:
        unit.adapter.close()
        unit.adapter.manager.close()


@pytest.mark.parametrize("model", [335, 336])
def test_qcodes(tmp_path, model):
    drivers = pytest.importorskip("qcodes.instrument_drivers.Lakeshore")
    driver = getattr(drivers, f"LakeshoreModel{model}")
    unit = driver(f"stage{model}", ADDRESS, visalib=library(tmp_path, model))
    try:
        simulation, heater = unit.visa_handle.visalib.simulation, unit.output_1
        heater.mode("closed_loop")
        heater.P(40)
        heater.setpoint(350)
        heater.output_range("medium")
        simulation.clock.sleep(600)
        assert simulation.circuit.environment.temperature == pytest.approx(350, abs=0.01)
        assert unit.A.temperature() == pytest.approx(350, abs=0.02)
        assert (unit.A.sensor_status(), unit.A.units(), heater.P()) == ("OK", "kelvin", 40)
        for parameter in (*unit.A.parameters.values(), *heater.parameters.values()):
            if parameter.gettable and (model == 335 or parameter.name not in HEATER_SETUP):
                parameter.get()
        assert unit.ask("*ESR?") == "128"
    finally:
        unit.close()


# QCoDeS expects the 335's five fields from HTRSET? on a 336, which has four.
HEATER_SETUP = {
    "output_type",
    "output_heater_resistance",
    "output_max_current",
    "output_max_user_current",
    "output_display",
}
