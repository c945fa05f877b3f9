"""What a step inherits from those before it, also across a resume."""

import pytest

import semibench
from semibench.errors import InputError, InstrumentError, MeasurementError
from semibench.sequences.plan import plan_from
from semibench.sequences.preview import preview
from tests.support import example_text, simulated

STAGE = '[instruments.stage]\nmodel = "lakeshore336"\nresource = "GPIB0::12::INSTR"\n'
TRANSFER = '[[step]]\nsequence = "transfer"\ngate = [0, 1]\ndrain = 1\n'
DOSE = '[[step]]\nsequence = "operator"\nask = "Irradiate it."\nrecord = "dose"\n'


@pytest.fixture
def run(tmp_path):
    def run(plan, bench, resume=False):
        (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
        out = tmp_path / "run.h5"
        return semibench.run_plan(tmp_path / "plan.toml", bench, out=out, resume=resume)

    return run


def leave(*arguments):
    raise KeyboardInterrupt


def test_a_step_after_a_temperature_loop_is_heated_again_on_resuming(run):
    plan = TRANSFER + "loop = { temperature = 320 }\n" + DOSE + TRANSFER
    first, second = (simulated(example_text("tft") + STAGE) for _ in range(2))
    first.operator, second.operator = leave, lambda text: "1 Gy"
    with pytest.raises(KeyboardInterrupt):
        run(plan, first)
    finished = run(plan, second, resume=True)
    assert finished["transfer"].conditions["temperature"] == pytest.approx(320, abs=0.5)
    assert [event["event"] for event in finished.events].count("temperature") == 2


def test_a_step_after_a_device_loop_spares_the_device_that_failed(run, tmp_path):
    bench = simulated(example_text("tft") + "[devices.a]\n[devices.b]\n")
    bench.scene.inject("gate_breakdown", device="b")
    stress = '[[step]]\nsequence = "stress"\ngate = 2\nduration = 9\nloop = { device = "all" }\n'
    with pytest.raises(MeasurementError, match="b failed"):
        run(stress + TRANSFER, bench)
    assert [each.kind for each in semibench.read(tmp_path / "run.h5")] == ["stress", "stress"]


def test_a_resumed_spectrum_uses_the_probes_up_run_that_it_has(run):
    plan = 'step = [{ sequence = "cf", fixture = true, frequency = 1e6, bias = -3 }]'
    text = example_text("mos-cv").replace('"hp4280a"', '"agilent4284a"')
    first = simulated(text)
    change = first.scene.set
    first.scene.set = lambda key, value: leave() if value == "down" else change(key, value)
    with pytest.raises(KeyboardInterrupt):
        run(plan, first)
    fixture, device = run(plan, simulated(text), resume=True)
    admittance = 1 / (device["z_real"] + 1j * device["z_imag"])
    assert admittance.imag / 6.2831853e6 == pytest.approx(device["c"] - fixture["c"], abs=1e-15)


def test_a_lit_cell_passes_the_contact_check_on_a_sweep_that_ends_below_voc(run):
    plan = 'step = [{ sequence = "iv", irradiance = 1000, voltage = 0.2, four_wire = ["anode"] }]'
    bench = simulated(example_text("solar"))
    bench.scene.inject("open_sense", terminal="anode")
    with pytest.raises(MeasurementError, match="is open"):
        run(plan, bench)
    mended = run(plan, simulated(example_text("solar")), resume=True)
    assert mended["iv"]["i"] == pytest.approx(-0.756, abs=0.005)


def test_a_resumed_run_knows_where_the_gain_knob_was_left(run):
    step = (
        '[[step]]\nsequence = "transient"\nbase = -1\ntop = 1\nedge = 5e-5\nperiod = 4e-4\n'
        "averages = 1\n"
    )
    plan = step + "gain = 1e8\n" + DOSE + step
    first, second = (simulated(example_text("transient")) for _ in range(2))
    first.operator, second.operator = leave, lambda text: "1 Gy"
    with pytest.raises(KeyboardInterrupt):
        run(plan, first)
    asked, request = [], second.request
    second.request = lambda text, **changes: (asked.append(text), request(text, **changes))
    high_gain, low_gain = run(plan, second, resume=True)
    assert asked == ["Set the gain of amp to 1e+07 V/A."]
    assert low_gain["id"].std() == pytest.approx(high_gain["id"].std(), rel=0.1)


def test_a_check_names_the_cables_that_must_be_moved_by_hand():
    steps = [{"sequence": "iv", "voltage": 0}, {"sequence": "cv", "bias": 0}]
    plan = plan_from({"step": steps * 2}, "plan.toml", "")
    switched = example_text("schottky")
    by_hand = simulated(switched.replace("columns =", "# columns ="))
    to_meter = ("Disconnect smu from the anode, and connect meter.",)
    back = ("Disconnect meter from the anode, and connect smu.",)
    assert [o.requests for o in preview(plan, by_hand).outlines] == [(), to_meter, back, to_meter]
    assert not any(o.requests for o in preview(plan, simulated(switched)).outlines)


def test_a_lost_instrument_still_leaves_word_of_the_file(run):
    bench = simulated(example_text("tft"))
    bench.scene.inject("disconnect", instrument="smu1", at=4)
    with pytest.raises(InstrumentError, match="--resume continues"):
        run(TRANSFER, bench)


def test_a_loop_s_temperature_is_asked_for_again_after_the_operator_s_own(run):
    looped = TRANSFER + "loop = { temperature = 300 }\n"
    heated = DOSE.replace('"dose"', '"temperature"') + 'answer = "350 K"\n'
    finished = run(looped + heated + TRANSFER + looped, simulated(example_text("tft")))
    assert [each.conditions["temperature"] for each in finished] == [300, 350, 300]


def test_a_dose_inside_a_loop_over_devices_is_a_caution():
    bench = simulated(example_text("tft") + "[devices.a]\n[devices.b]\n")
    dose = {"sequence": "operator", "ask": "Irradiate it.", "record": "dose"}
    curve, loop = {"sequence": "output", "gate": 1, "drain": 1}, {"loop": {"device": "all"}}
    each, together = {**loop, "step": [dose, curve]}, {"step": [dose, {**loop, **curve}] * 2}
    assert "for a is stored for b" in preview(plan_from(each, "plan.toml", ""), bench).cautions[0]
    assert preview(plan_from(together, "plan.toml", ""), bench).cautions == ()


def test_steps_that_would_come_in_another_order_cannot_be_resumed(run):
    def bench(first, second):
        made = simulated(example_text("tft") + f"[devices.{first}]\n[devices.{second}]\n")
        made.operator = leave
        return made

    steps, devices, drains = DOSE + TRANSFER, 'loop.device = "all"\n', "loop.drain = [1, 2]\n"
    with pytest.raises(KeyboardInterrupt):
        run(devices + drains + steps, bench("a", "b"))
    with pytest.raises(InputError, match="loop had the order device, drain"):
        run(drains + devices + steps, bench("a", "b"), resume=True)
    with pytest.raises(InputError, match="devices had the order a, b"):
        run(devices + drains + steps, bench("b", "a"), resume=True)


def test_an_idle_controller_gives_the_temperature(run):
    bench = simulated(example_text("tft") + STAGE)
    first, second = run(TRANSFER * 2, bench)
    true = bench.scene.circuit.environment.temperature
    assert first.conditions == second.conditions
    assert first.conditions["temperature"] == pytest.approx(true, abs=0.1)


def test_a_temperature_from_the_operator_stands_against_an_idle_controller(run):
    told = DOSE.replace("dose", "temperature") + 'answer = "310 K"\n'
    _, second = run(TRANSFER + told + TRANSFER, simulated(example_text("tft") + STAGE))
    assert second.conditions["temperature"] == 310


def test_of_two_idle_controllers_neither_is_taken_for_the_device(run):
    other = STAGE.replace("stage", "shield").replace("12", "13")
    (curve,) = run(TRANSFER, simulated(example_text("tft") + STAGE + other))
    assert "temperature" not in curve.conditions
