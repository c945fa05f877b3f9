import pytest
from pyvisa.constants import Parity

from semibench.drivers.roles.thermostat import Thermostat
from semibench.errors import BusError, InputError, InstrumentError
from tests.support import example_text, scripted, simulated

MODELS = ["lakeshore331", "lakeshore335", "lakeshore336"]


def lines(*entries):
    return [
        f"{entry}\r\n".encode() if isinstance(entry, str) else tuple(lines(*entry))
        for entry in entries
    ]


def connected(model, identity, **options):
    unit, script = scripted(model, **options)
    native = [("EMUL 0;*OPC?", "1")] * (model == "lakeshore335")
    with script.expect(b"\r\n", (None, None), *lines(("*IDN?", identity), *native)):
        unit.connect(lambda address: script)
    return unit, script


def stage(model="lakeshore336", resource="GPIB0::12::INSTR", simulation=None, **options):
    keys = {"model": model, "resource": resource, **options}
    overrides = {f"instruments.stage.{key}": value for key, value in keys.items()}
    overrides |= {f"simulation.instruments.stage.{k}": v for k, v in (simulation or {}).items()}
    bench = simulated(example_text("tft"), overrides)
    return bench, bench.rack.with_role(Thermostat)[0]


def test_the_331_takes_no_loop_number_with_its_range():
    unit, script = connected("lakeshore331", "LSCI,MODEL331S,333342,061404")
    setup = ("CSET 1,A,1,0,1", "CMODE 1,1", "MOUT 1,0", "RAMP 1,0,10", "SETP 1,350.000")
    checks = (("SETP? 1", "+350.00"), ("KRDG? A", "+123.45"), ("RDGST? A", "000"))
    with script.expect(*lines(*setup, *checks, "RANGE 2")):
        unit.port("").regulate(350)
    with script.expect(*lines("RANGE 0", ("RANGE?", "0"))):
        unit.make_safe()


def test_the_335_is_put_in_kelvin_and_its_ramp_starts_where_the_stage_is():
    options = {"input": "B", "output": 2, "heater_range": "high", "ramp_rate": "5 K/min"}
    identity = "LSCI,MODEL335,335A12T/#######,1.2"
    unit, script = connected("lakeshore335", identity, pid=(40, 10, 0), cut_off=400, **options)
    sensor = (("KRDG? B", "+295.150"), ("RDGST? B", "000"))
    loop = ("*CLS", ("INTYPE? B", "2,1,3,1,2"), "INTYPE B,2,1,3,1,1", "OUTMODE 2,1,2,0")
    tuning = ("TLIMIT B,400", "PID 2,40,10,0", "MOUT 2,0", "RAMP 2,0,10")
    ramp = (*sensor, "SETP 2,295.150", "RAMP 2,1,5.0", "SETP 2,350.000", ("*ESR?", "000"))
    with script.expect(*lines(*loop, *tuning, *ramp, *sensor, "RANGE 2,3")):
        unit.port("").regulate(350)
    with script.expect(*lines("RANGE 1,0", "RANGE 2,0", ("RANGE? 1", "0"), ("RANGE? 2", "0"))):
        unit.make_safe()


def test_a_cut_reading_is_not_a_colder_one():
    unit, script = connected("lakeshore331", "LSCI,MODEL331S,333342,061404")
    with script.expect(*lines(("KRDG? A", "+12"))), pytest.raises(BusError):
        unit.port("").temperature()


@pytest.mark.parametrize(
    ("model", "options"),
    [("lakeshore335", {"input": "C"}), (MODELS[0], {"output": 2}), (MODELS[0], {"cut_off": 400})],
)
def test_what_a_model_lacks_is_refused(model, options):
    with pytest.raises(InputError, match=next(iter(options))):
        scripted(model, **options)


@pytest.mark.parametrize("model", MODELS)
def test_it_heats_the_device_whatever_was_left_behind_and_ends_off(model):
    bench, thermostat = stage(model)
    responder = bench.scene.responders["stage"]
    responder.receive(b"INTYPE A,2,1,3,1,2;CSET 1,B,2;CMODE 1,3;OUTMODE 1,3,2,1;MOUT 1,80")
    responder.receive(b"RAMP 1,1,0.1;RANGE 1,3;KRDG? A")
    with bench:
        assert thermostat.settle(350) == pytest.approx(350, abs=0.05)
        assert bench.scene.circuit.environment.temperature == pytest.approx(350, abs=0.05)
    assert responder.settings.heater_range("1") == 0


@pytest.mark.parametrize("resource", ["ASRL3::INSTR", "COM3"])
def test_a_cryostat_on_a_serial_port(resource):
    bench, thermostat = stage("lakeshore335", resource, {"coolant": "77 K"})
    with bench:
        port = thermostat.instrument.link._transport._resource
        assert (port.baud_rate, port.data_bits, port.parity) == (57600, 7, Parity.odd)
        assert thermostat.settle(100) == pytest.approx(100, abs=0.05)


def test_a_ramp_and_a_soak_take_their_time_whatever_the_timeout():
    keys = {"ramp_rate": "5 K/min", "timeout": "50 s"}
    bench, thermostat = stage(resource="TCPIP::127.0.0.1::7777::SOCKET", **keys)
    with bench:
        thermostat.settle(330)
        assert 6 * 60 + 60 < bench.clock.now() < 6 * 60 + 150


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"heater_range": "low", "timeout": "5 min"}, "did not settle at 400 K within 5 min"),
        ({"simulation": {"fault": "sensor"}}, "input A invalid and overloaded"),
        ({"simulation": {"fault": "open heater"}}, "heater open"),
        ({"simulation": {"model": "lakeshore331"}}, "is something else"),
    ],
)
def test_faults_are_named_and_the_heater_ends_off(options, words):
    bench, thermostat = stage(**options)
    with pytest.raises(InstrumentError, match=words), bench:
        thermostat.settle(400)
    assert bench.scene.responders["stage"].settings.heater_range("1") == 0


def test_a_power_cut_is_noticed():
    bench, thermostat = stage()
    with bench:
        bench.scene.inject("power_cycle", instrument="stage", at=20)
        with pytest.raises(InstrumentError, match="has turned its heater off"):
            thermostat.settle(400)


def test_a_335_left_emulating_a_331_is_not_turned_on_by_going_off():
    bench, _ = stage("lakeshore335")
    responder = bench.scene.responders["stage"]
    responder.receive(b"EMUL 1;RANGE 2,0")
    assert responder.settings.heater_range("1") == 2
    with bench:
        assert responder.settings.heater_range("1") == 0
