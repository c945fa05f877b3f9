"""The responder against captured replies, and its Lua against the language's rules."""

import struct
from contextlib import contextmanager

import pytest
import pyvisa

from tests.support import visa

LAN = "TCPIP0::127.0.0.1::5025::SOCKET"
BENCH = f"""
instruments.smu = {{ model = "keithley2600", resource = "{LAN}" }}
device.kind = "resistor"
wiring = {{ anode = "smu.smua", cathode = "ground" }}
simulation = {{ resistance = "10 kohm", noise = 0 }}
"""


@contextmanager
def unit_on(**options):
    overrides = {f"simulation.instruments.smu.{key}": value for key, value in options.items()}
    with visa(BENCH, overrides) as manager:
        yield manager.open_resource(LAN, read_termination="\n", write_termination="\n")


def next_error(unit):
    return float(unit.query("print(errorqueue.next())").split("\t")[0])


def test_the_forms_of_its_replies():
    with unit_on() as unit:
        assert unit.query("*idn?") == "Keithley Instruments Inc., Model 2636B, 0000001, 3.2.2"
        assert unit.query("print(smua.OUTPUT_ON, localnode.linefreq)") == "1.00000e+00\t5.00000e+01"
        assert (unit.query("print(smua.reset())"), unit.query("print(other)")) == ("", "nil")
        assert unit.query("print(errorqueue.next())").startswith("0.00000e+00\tQueue Is Empty\t")
        unit.write("smua.source.levelv = 2 smua.source.output = smua.OUTPUT_ON")
        assert unit.query("print(smua.measure.iv())") == "2.00000e-04\t2.00000e+00"
        unit.write("smua.measure.rangei = 1e-5")
        assert unit.query("print(smua.measure.i(), smua.source.compliance)") == "9.91000e+37\tfalse"
        unit.write("smua.source.limiti = 1e-6")
        assert unit.query("print(status.measurement.instrument.smua.condition)") == "2.00000e+00"


def test_a_reading_comes_before_its_step():
    with unit_on() as unit:
        unit.write("smua.source.settling = smua.SETTLE_FAST_RANGE smua.source.output = 1")
        replies = [unit.query(f"print(smua.measureiandstep({volts}))") for volts in (1, 2)]
        assert replies == ["0.00000e+00", "1.00000e-04"]


def test_a_stored_script_fills_a_buffer():
    with unit_on() as unit:
        unit.write("loadscript ramp\nb = smua.nvbuffer1 b.appendmode = 1 smua.source.output = 1")
        unit.write("for v = 1, 2 do\nsmua.source.levelv = v smua.measure.i(b)\nend\nendscript")
        assert unit.query("ramp() printbuffer(1, b.n, b.readings)") == "1.00000e-04, 2.00000e-04"
        unit.write("format.data = format.REAL32 printbuffer(2, 2, b)")
        assert unit.read_bytes(7) == b"#0" + struct.pack("<f", 2e-4) + b"\n"


@pytest.mark.parametrize(
    ("statements", "code"),
    [
        ("print(smub.source.levelv)", -286),
        ("Print(1)", -286),
        ("smua.source.level = 1 print(1)", -286),
        ("print(1 + {})", -286),
        ("print(1 < 'a')", -286),
        ("function f() f() end f()", -286),
        ("print(1", -285),
        (":SYST:ERR?", -285),
        ("smua.source.limiti = 4", 1101),
        ("smua.source.limiti = 0.000000", 1102),
    ],
)
def test_a_failed_statement_answers_nothing_and_changes_nothing(statements, code):
    with unit_on(variant="2611B") as unit:
        with pytest.raises(pyvisa.VisaIOError):
            unit.query(statements)
        assert (next_error(unit), next_error(unit)) == (code, 0)
        assert unit.query("print(smua.source.limiti)") == "1.00000e-01"


@pytest.mark.parametrize(
    ("statements", "text"),
    [
        ("x = -2^2 + 7 - 2 - 1 .. '' .. 2^3^2 / 4", "0128"),
        ("x = nil or false or 0 and 'a' -- comment", "a"),
        ("local a, b = 1, 2 a, b = b, a x = a .. b", "21"),
        (
            "x = 1 do local x = 2 end if x ~= 1 then x = 3 elseif not x then x = 4 else x = 5 end",
            "5",
        ),
        ("x = '' for k = 5, 1, -2 do x = x .. k end", "531"),
        ("x = 0 while true do x = x + 1 if x >= 3 then break end end", "3"),
        ("x = 0 repeat x = x + 2 until x > 4", "6"),
        ("function f(n) if n < 2 then return 1 end return n * f(n - 1) end x = f(5)", "120"),
        ("function f() return 1, 2 end x = table.concat({f(), (f()), f()}, '-')", "1-1-1-2"),
        (
            "t = {4, n = 1} table.insert(t, 1, 3) x = '' for k, v in ipairs(t) do x = x..k..v end",
            "1324",
        ),
        ("x = string.format('%d%% %5.2f %s', 3, math.sqrt(2), type(smua))", "3%  1.41 table"),
        ("x = next(getmetatable(smua.source).Setters) and tonumber('1e2')", "100"),
    ],
)
def test_lua(statements, text):
    with unit_on() as unit:
        unit.write(statements)
        assert unit.query("print(tostring(x))") == text


def test_abort_ends_a_script_and_prompts_add_lines():
    with unit_on() as unit:
        unit.write("while true do end\nprint(1)\nabort")
        assert unit.query("localnode.prompts = 1") == "TSP>"
        assert unit.query("bad()") == "TSP?"


def printed(unit, *columns):
    return unit.query_ascii_values(f"printbuffer(1, smua.nvbuffer1.n, {', '.join(columns)})")


@pytest.mark.parametrize(
    ("call", "levels", "ohms_or_siemens"),
    [
        ("SweepVLinMeasureI(smua, -1, 1, 0.1, 3)", [-1, 0, 1], 1e-4),
        ("SweepVLogMeasureI(smua, 0.1, 10, 0.1, 3)", [0.1, 1, 10], 1e-4),
        ("SweepIListMeasureV(smua, {2e-4, -1e-4, 1e-5, 1}, 0.1, 3)", [2e-4, -1e-4, 1e-5], 1e4),
    ],
)
def test_a_factory_sweep_fills_the_buffer_and_puts_the_source_back(call, levels, ohms_or_siemens):
    with unit_on() as unit:
        unit.write(f"smua.source.rangev = 0.2 smua.source.levelv = 0.1 {call} b = smua.nvbuffer1")
        assert printed(unit, "b.sourcevalues") == pytest.approx(levels)
        assert printed(unit, "b") == pytest.approx([level * ohms_or_siemens for level in levels])
        assert printed(unit, "b.timestamps") == pytest.approx([0, 0.12, 0.24], abs=1e-3)
        state = "s = smua.source print(s.output, s.func, s.levelv, s.rangev, s.autorangev)"
        assert unit.query_ascii_values(state, separator="\t") == [0, 1, 0.1, 0.2, 0]
        assert next_error(unit) == 0


SWEEP = """b, t = smua.nvbuffer1, node[1].smua.trigger b.collecttimestamps = 1
t.source.listv({1, 5}) t.source.action = smua.ENABLE t.count = 3
t.measure.i(b) t.measure.action = smua.ENABLE smua.source.output = 1"""


@pytest.mark.parametrize(("action", "rest"), [("SOURCE_IDLE", 0), ("SOURCE_HOLD", 1)])
def test_a_sweep_waits_for_the_bus_and_repeats_its_list_under_its_own_limit(action, rest):
    with unit_on() as unit:
        unit.write(f"{SWEEP} t.arm.stimulus = trigger.EVENT_ID t.source.limiti = 2e-4")
        unit.write(f"t.endsweep.action = smua.{action} t.initiate() delay(1)")
        assert unit.query("print(status.operation.sweeping.condition, b.n)")[::12] == "20"
        assert unit.query("*TRG;*OPC?") == "1"
        assert printed(unit, "b") == pytest.approx([1e-4, 2e-4, 1e-4])
        assert float(unit.query("print(smua.measure.v())")) == rest


def test_timers_and_a_blender_shape_pulses():
    with unit_on() as unit:
        unit.write(f"""{SWEEP}
            period, width, both = trigger.timer[1], trigger.timer[2], trigger.blender[1]
            period.delay, period.count, period.passthrough = 0.5, 2, true
            period.stimulus, t.source.stimulus = t.ARMED_EVENT_ID, period.EVENT_ID
            width.delay, width.stimulus = 0.1, t.SOURCE_COMPLETE_EVENT_ID
            both.stimulus[1], both.stimulus[2] = width.EVENT_ID, t.MEASURE_COMPLETE_EVENT_ID
            t.endpulse.stimulus, t.endpulse.action = both.EVENT_ID, smua.SOURCE_IDLE""")
        looks = (
            "t.initiate() delay(0.55) v = smua.measure.v() delay(0.1) print(v, smua.measure.v())"
        )
        assert unit.query_ascii_values(looks, separator="\t") == [5, 0]
        unit.write("waitcomplete()")
        assert printed(unit, "b.timestamps") == pytest.approx([0, 0.5, 1], abs=1e-4)


@pytest.mark.parametrize("end", ["smua.abort()", "reset()", "smua.reset()"])
def test_an_endless_sweep_can_be_ended(end):
    with unit_on() as unit:
        unit.write(f"{SWEEP} t.count = 0 t.initiate() delay(0.5) {end} n = b.n delay(0.5)")
        reply = unit.query("print(n > 3, b.n == n, smua.measure.v())")
        assert reply == "true\ttrue\t0.00000e+00"


@pytest.mark.parametrize(
    ("statements", "code"),
    [
        ("smua.source.rangev = 2 t.initiate()", 5005),
        ("t.source.lineari(0, 1e-3, 3) t.initiate()", -286),
        ("t.source.logv(-1, 1, 3, 0)", -286),
        ("t.measure.action = smua.ASYNC t.initiate()", -286),
        ("smua.source.limitp = 0 smua.source.limitp = 1e-3", -286),
        ("b.fillmode = smua.FILL_ONCE b.fillmode = smua.FILL_WINDOW", -286),
    ],
)
def test_a_sweep_or_setting_that_would_come_out_wrong_is_refused(statements, code):
    with unit_on() as unit:
        unit.write(f"{SWEEP}\n{statements}\nwaitcomplete()")
        assert (next_error(unit), next_error(unit)) == (code, 0)
        assert float(unit.query("print(b.n)")) == 0


def test_a_buffer_holds_what_it_was_made_for():
    with unit_on() as unit:
        unit.write("loadscript\nb = smua.makebuffer(2) smua.measure.count = 3 smua.measure.i(b)")
        assert unit.query("endscript\nscript.anonymous.run() print(b.n)") == "2.00000e+00"
