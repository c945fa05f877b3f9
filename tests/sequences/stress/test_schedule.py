import pytest

from semibench.cli import main
from semibench.errors import InputError
from semibench.sequences.preview import preview
from tests.sequences.stress.campaigns import BENCH, SPOT, STEP, plan_of, sweep
from tests.support import EXAMPLES, simulated

DC = 'gate = 20\ndrain = 15\nduration = "1 h"\n'


def outline(keys, overrides=None):
    return preview(plan_of(STEP + keys), simulated(BENCH, overrides)).outlines[0]


def test_check_prints_the_schedule_and_its_end(capsys):
    assert main(["run", str(EXAMPLES / "stress" / "plan.toml"), "--check"]) == 0
    out = capsys.readouterr().out
    assert "7 h to 14 h: stress at gate 0 V, drain -20 V; readouts at 8 h, 11 h, 14 h" in out
    assert "takes about 14 h" in out
    assert "it would end on" in out


@pytest.mark.parametrize(
    ("times", "shown"),
    [
        ("", "1 h"),
        ('readouts = ["30 min", 60, "1 min", 0]', "1 min, 30 min"),
        ('readouts = { step = "20 min" }', "20 min, 40 min, 1 h"),
        ("readouts = { points = 2 }", "30 min, 1 h"),
        ("readouts = { start = 36, per_decade = 1 }", "36 s, 6 min, 1 h"),
        ("readouts = { step = 1 }", "1 s, 2 s, 3 s, 4 s, 5 s, 6 s, 7 s, ... 1 h (3,600 in all)"),
    ],
)
def test_listed_linear_and_logarithmic_times(times, shown):
    assert outline(DC + sweep() + times).schedule[0].endswith(f"; readouts at {shown}")


def test_times_of_the_campaign_and_of_its_phases_are_merged():
    phases = 'phase = [{ readouts = ["1 h"] }, { kind = "relax", duration = 600, readouts = [0] }]'
    assert outline(f'{DC}{sweep()}cycles = 2\nreadouts = ["1 h", "90 min"]\n{phases}').schedule[
        :4
    ] == (
        "0 s to 1 h: stress at gate 20 V, drain 15 V; readouts at 1 h",
        "1 h to 1 h 10 min: relaxation at 0 V",
        "1 h 10 min to 2 h 10 min: stress at gate 20 V, drain 15 V; "
        "readouts at 1 h 30 min, 2 h 10 min",
        "2 h 10 min to 2 h 20 min: relaxation at 0 V",
    )


@pytest.mark.parametrize(
    ("how", "overrides", "second"),
    [
        ("polarity", {}, "gate -20 V, drain -15 V"),
        ("source-drain", {}, "gate 5 V, drain -15 V"),
        (
            "source-drain",
            {
                "instruments.smu3": {"model": "keithley236", "resource": "GPIB0::18::INSTR"},
                "wiring.source": "smu3",
                "limits.source.current": "1 mA",
            },
            "gate 20 V, drain 0 V, source 15 V",
        ),
    ],
)
def test_every_second_cycle_is_reversed(how, overrides, second):
    lines = outline(f'{DC}cycles = 3\nreverse = "{how}"', overrides).schedule
    forward = "gate 20 V, drain 15 V"
    assert [line.partition(" at ")[2] for line in lines] == [forward, second, forward]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("gate = 20", "add its length"),
        ("gate = 26\nduration = 1", "past the limit of 25 V"),
        (
            "duration = 1\nphase = [{ gate = 1 }, { gate = 20, drain = -20 }]",
            "between gate and drain",
        ),
        (DC + "spot = { gate = 26 }", "past the limit"),
        (DC + sweep(stop=30), "readout: 30 V at the gate"),
        ("gate = { high = 5, low = -26, period = 99 }\nduration = 1", "past the limit"),
        ("source = 1\nduration = 1", "wires it to ground"),
        ("bulk = 1\nduration = 1", "has no 'bulk'"),
        (DC + "readouts = [5]", "say what is measured"),
        (DC + SPOT + 'readouts = ["2 h"]', "does not lie between"),
        (DC + SPOT + 'readouts = ["2 V"]', "does not fit"),
        (DC + SPOT + "cycles = 1000\nphase = [{ readouts = { step = 1 } }]", "Take fewer"),
        (DC + "cycles = 1000000", "Pulse the bias"),
        (DC + 'reverse = "polarity"', "Add cycles"),
        (DC + "phase = [{ gaet = 1 }]", "Did you mean 'gate'"),
        (DC + 'readout = "transfer"', "write a table"),
        (DC + 'readout = { sequence = "transfer", drain = 1 }', "gate"),
        (DC + 'readout = { sequence = "stress" }', "Make it a phase"),
        (DC + 'vt_method = "hk"', "not a method that gives VT"),
        (DC + "stop.shift = 1", "add one as the readout"),
        (DC + sweep() + "spot = { gate = 8, drain = 1 }\nstop.shift = 1", "same drain voltage"),
        (DC + "stop.current_above = { gaet = 1e-9 }", "Did you mean 'gate'"),
        ("gate = { high = 20, frequency = 1000 }\nduration = 1", "Wire a pulse generator"),
        ("gate = { high = 20 }\nduration = 1", "either its period or its frequency"),
        ("gate = { high = 20, period = 99, duty = 50 }\nduration = 1", "duty"),
    ],
)
def test_a_bad_step_is_refused_before_anything_is_touched(keys, words):
    with pytest.raises(InputError, match=words):
        outline(keys)


def test_spots_that_cannot_become_shifts_are_a_caution():
    assert "transfer curves" in outline(DC + "spot = { gate = 8, drain = 1 }").cautions[0]
    assert outline(DC + SPOT).cautions == ()


def test_readouts_that_crowd_the_log_out_are_a_caution():
    assert "no time to log" in outline(DC + SPOT + "readouts.step = 0.2").cautions[0]


def test_a_stop_current_that_the_compliance_never_lets_flow_is_a_caution():
    assert "never be met" in outline(DC + 'stop.current_above.drain = "2 mA"').cautions[0]
    assert outline(DC + 'stop.current_above.drain = "0.5 mA"').cautions == ()
