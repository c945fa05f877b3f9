"""The drivers, by the ``model`` of a bench file."""

from semibench.drivers.instrument import Instrument
from semibench.registry import Registry

_MODELS = "semibench.drivers.models"

DRIVERS: Registry[type[Instrument]] = Registry(
    "model",
    "semibench.drivers",
    {
        "keithley236": f"{_MODELS}.keithley236:Keithley236",
        "keithley237": f"{_MODELS}.keithley236:Keithley236",
        "keithley238": f"{_MODELS}.keithley236:Keithley236",
        "keithley4200": f"{_MODELS}.keithley4200:Keithley4200",
        "keithley2400": f"{_MODELS}.keithley2400:Keithley2400",
        "keithley2401": f"{_MODELS}.keithley2400:Keithley2400",
        "keithley2410": f"{_MODELS}.keithley2400:Keithley2400",
        "keithley2420": f"{_MODELS}.keithley2400:Keithley2400",
        "keithley2600": f"{_MODELS}.keithley2600:Keithley2600",
        "hp4280a": f"{_MODELS}.hp4280a:Hp4280a",
        "agilent4284a": f"{_MODELS}.agilent4284a:Agilent4284a",
        "keysighte4980a": f"{_MODELS}.agilent4284a:Agilent4284a",
        "agilent33220a": f"{_MODELS}.agilent33220a:Agilent33220a",
        "keysight33500b": f"{_MODELS}.keysight33500b:Keysight33500b",
        "tektronixtds": f"{_MODELS}.tektronix_tds:TektronixTds",
        "keysightinfiniivision": f"{_MODELS}.keysight_infiniivision:KeysightInfiniiVision",
        "keithley428": f"{_MODELS}.keithley428:Keithley428",
        "amplifier": f"{_MODELS}.amplifier:ManualAmplifier",
        "resistor": f"{_MODELS}.resistor:SeriesResistor",
        "keithley707": f"{_MODELS}.keithley707:Keithley707",
        "lakeshore331": f"{_MODELS}.lakeshore33x:LakeShore33x",
        "lakeshore335": f"{_MODELS}.lakeshore33x:LakeShore33x",
        "lakeshore336": f"{_MODELS}.lakeshore33x:LakeShore33x",
    },
)
