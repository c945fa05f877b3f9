"""The responders, by an instrument's ``model``, and the modelled devices, by their ``kind``."""

from semibench.registry import Registry
from semibench.sim_instruments.device import SimulatedDevice
from semibench.sim_instruments.responder import Responder

_RESPONDERS = "semibench.sim_instruments.responders"
_DEVICES = "semibench.sim_instruments.devices"

RESPONDERS: Registry[type[Responder]] = Registry(
    "simulated model",
    "semibench.responders",
    {
        "keithley236": f"{_RESPONDERS}.keithley236:Keithley236",
        "keithley237": f"{_RESPONDERS}.keithley236:Keithley236",
        "keithley238": f"{_RESPONDERS}.keithley236:Keithley236",
        "keithley4200": f"{_RESPONDERS}.keithley4200:Keithley4200",
        "keithley2400": f"{_RESPONDERS}.keithley2400:Keithley2400",
        "keithley2401": f"{_RESPONDERS}.keithley2400:Keithley2400",
        "keithley2410": f"{_RESPONDERS}.keithley2400:Keithley2400",
        "keithley2420": f"{_RESPONDERS}.keithley2400:Keithley2400",
        "keithley2600": f"{_RESPONDERS}.keithley2600:Keithley2600",
        "hp4280a": f"{_RESPONDERS}.hp4280a:Hp4280a",
        "agilent4284a": f"{_RESPONDERS}.agilent4284a:Agilent4284a",
        "keysighte4980a": f"{_RESPONDERS}.agilent4284a:Agilent4284a",
        "agilent33220a": f"{_RESPONDERS}.agilent33220a:Agilent33220a",
        "keysight33500b": f"{_RESPONDERS}.keysight33500b:Keysight33500b",
        "tektronixtds": f"{_RESPONDERS}.tektronix_tds:TektronixTds",
        "keysightinfiniivision": f"{_RESPONDERS}.keysight_infiniivision:KeysightInfiniiVision",
        "keithley428": f"{_RESPONDERS}.keithley428:Keithley428",
        "amplifier": f"{_RESPONDERS}.amplifier:ManualAmplifier",
        "resistor": f"{_RESPONDERS}.resistor:SeriesResistor",
        "keithley707": f"{_RESPONDERS}.keithley707:Keithley707",
        "lakeshore331": f"{_RESPONDERS}.lakeshore33x:LakeShore33x",
        "lakeshore335": f"{_RESPONDERS}.lakeshore33x:LakeShore33x",
        "lakeshore336": f"{_RESPONDERS}.lakeshore33x:LakeShore33x",
    },
)

DEVICES: Registry[type[SimulatedDevice]] = Registry(
    "kind of simulated device",
    "semibench.devices",
    {
        "tft": f"{_DEVICES}.tft:Tft",
        "mosfet": f"{_DEVICES}.mosfet:Mosfet",
        "mos-capacitor": f"{_DEVICES}.mos_capacitor:MosCapacitor",
        "junction": f"{_DEVICES}.junction:Junction",
        "diode": f"{_DEVICES}.diode:Diode",
        "solar-cell": f"{_DEVICES}.solar_cell:SolarCell",
        "schottky": f"{_DEVICES}.schottky:Schottky",
        "igbt": f"{_DEVICES}.igbt:Igbt",
        "fractional-junction": f"{_DEVICES}.fractional_junction:FractionalJunction",
        "mis": f"{_DEVICES}.mis:MisDiode",
        "resistor": f"{_DEVICES}.resistor:Resistor",
    },
)
