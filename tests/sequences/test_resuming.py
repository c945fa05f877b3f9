"""A resumed run knows where the probes and cables were left."""

import pytest

import semibench
from semibench.errors import InputError
from tests.meter_benches import RESISTOR
from tests.support import simulated

TWO_INSTRUMENTS = RESISTOR.replace('anode = "meter"', 'anode = ["smu", "meter"]') + (
    '[instruments.smu]\nmodel = "keithley236"\nresource = "GPIB0::16::INSTR"\n'
)
CV_THEN_IV = """step = [
    { sequence = "cv", bias = [0, 1] },
    { sequence = "operator", ask = "Irradiate it.", record = "dose" },
    { sequence = "iv", voltage = 1, compliance = { anode = "1 mA" } },
]"""


def test_the_cable_is_still_on_the_meter_even_after_a_refused_resume(tmp_path):
    plan, out, requests = tmp_path / "plan.toml", tmp_path / "run.h5", []
    plan.write_text(CV_THEN_IV, encoding="utf-8")

    def run(operator, resume):
        bench = simulated(TWO_INSTRUMENTS)
        bench.operator, change = operator, bench.scene.set
        bench.scene.set = lambda key, value: (requests.append((key, value)), change(key, value))
        return semibench.run_plan(plan, bench, out=out, resume=resume)

    def leave(text):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(leave, resume=False)
    with pytest.raises(InputError, match="needs somebody"):
        run(None, resume=True)
    requests.clear()
    finished = run(lambda text: "1 Gy", resume=True)
    assert [port for key, port in requests if key == "wiring.anode"] == ["meter", "smu"]
    assert finished["iv"]["i"] == pytest.approx(1e-4, rel=0.01)
