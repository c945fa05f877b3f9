"""The ranges of each 2400 model, and the settings that it stores."""

from typing import NamedTuple

from semibench.sim_instruments.responders.scpi_values import (
    Boolean,
    Choice,
    Integer,
    Real,
    Setting,
    Text,
)

MOST_POINTS = 2500
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
SOURCE, SENSE = "SOURce[1]", "[SENSe[1]]"
WORDS = {"VOLT": "VOLTage", "CURR": "CURRent", "RES": "RESistance"}
REGISTERS = {"MEASurement": 1, "QUEStionable": 8, "OPERation": 128}
"""Each with its bit of the status byte."""


class Ratings(NamedTuple):
    ranges: dict[str, list[float]]
    """The most that each range puts out."""
    full_power: dict[str, float]
    """The highest range of each quantity on which every range of the other can be used."""
    protections: tuple[float, ...]
    """The steps of the over-voltage protection. Above the last, it is off."""

    def range_for(self, quantity: str, value: float) -> float:
        ranges, size = self.ranges[quantity], abs(value) * (1 - 1e-9)
        for top in ranges:
            if size <= top:
                return top
        return ranges[-1]


def _ratings(
    volts: list[float], amps: list[float], amps_at_high_voltage: float, *protections: float
) -> Ratings:
    ranges = {"VOLT": [0.21, 2.1, 21.0, *volts], "CURR": amps}
    return Ratings(ranges, {"VOLT": 21.0, "CURR": amps_at_high_voltage}, protections)


_AMPS = [1.05e-6, 10.5e-6, 105e-6, 1.05e-3, 10.5e-3, 0.105, 1.05]
MODELS = {
    "2400": _ratings([210.0], _AMPS, 0.105, 20, 40, 60, 80, 100, 120, 160),
    "2401": _ratings([], _AMPS, 1.05, 20),
    "2410": _ratings(
        [1100.0], [*_AMPS[:4], 21e-3, *_AMPS[5:]], 21e-3, 20, 40, *range(100, 600, 100)
    ),
    "2420": _ratings([63.0], [*_AMPS[1:], 3.15], 1.05, 6, 12, 18, 24, 30, 36, 48),
}

_ON, _DELAY, _COUNT, _LINE = Boolean(), Real(0, 9999.999), Integer(1, MOST_POINTS), Integer(1, 4)
_ARM, _TRIGGER = "ARM[:SEQuence[1]][:LAYer[1]]", "TRIGger[:SEQuence[1]]"
_BYPASS = Choice("SOURce", "ACCeptor")


def _of_quantity(key: str, limit: float) -> dict[str, Setting]:
    source, sense = f"{SOURCE}:{WORDS[key]}", f"{SENSE}:{WORDS[key]}[:DC]"
    return {
        f"{key} level": Setting(f"{source}[:LEVel][:IMMediate][:AMPLitude]", Real(), 0),
        f"{key} mode": Setting(f"{source}:MODE", Choice("FIXed", "LIST", "SWEep"), "FIX"),
        f"{key} start": Setting(f"{source}:STARt", Real(), 0),
        f"{key} stop": Setting(f"{source}:STOP", Real(), 0),
        f"{key} source_range": Setting(f"{source}:RANGe", Real(), limit),
        f"{key} source_auto": Setting(f"{source}:RANGe:AUTO", _ON, True),
        f"{key} limit": Setting(f"{sense}:PROTection[:LEVel]", Real(), limit),
        f"{key} sense_range": Setting(f"{sense}:RANGe[:UPPer]", Real(), limit),
        f"{key} sense_auto": Setting(f"{sense}:RANGe:AUTO", _ON, True),
        f"{key} lowest_range": Setting(f"{sense}:RANGe:AUTO:LLIMit", Real(), 0),
    }


SETTINGS = {
    **_of_quantity("VOLT", 21.0),
    **_of_quantity("CURR", 105e-6),
    "function": Setting(f"{SOURCE}:FUNCtion[:MODE]", Choice("VOLTage", "CURRent"), "VOLT"),
    "output": Setting("OUTPut[1][:STATe]", _ON, False),
    "interlock": Setting("OUTPut[1]:ENABle[:STATe]|OUTPut[1]:INTerlock:STATe", _ON, False),
    "VOLT protection": Setting(f"{SOURCE}:VOLTage:PROTection[:LEVel]", Real(), 0),
    "off_state": Setting(
        "OUTPut[1]:SMODe", Choice("HIMPedance", "NORMal", "ZERO", "GUARd"), "NORM"
    ),
    "auto_off": Setting(f"{SOURCE}:CLEar:AUTO", _ON, False),
    "delay": Setting(f"{SOURCE}:DELay", _DELAY, 0.001),
    "auto_delay": Setting(f"{SOURCE}:DELay:AUTO", _ON, True),
    "points": Setting(f"{SOURCE}:SWEep:POINts", Integer(1, MOST_POINTS), MOST_POINTS),
    "spacing": Setting(f"{SOURCE}:SWEep:SPACing", Choice("LINear", "LOGarithmic"), "LIN"),
    "direction": Setting(f"{SOURCE}:SWEep:DIRection", Choice("UP", "DOWn"), "UP"),
    "sweep_ranging": Setting(f"{SOURCE}:SWEep:RANGing", Choice("BEST", "AUTO", "FIXed"), "BEST"),
    "sweep_abort": Setting(f"{SOURCE}:SWEep:CABort", Choice("NEVer", "EARLy", "LATE"), "NEV"),
    "concurrent": Setting(f"{SENSE}:FUNCtion:CONCurrent", _ON, True),
    "cycles": Setting(
        "|".join(f"{SENSE}:{word}[:DC]:NPLCycles" for word in WORDS.values()), Real(0.01, 10), 1
    ),
    "ohms_mode": Setting(f"{SENSE}:RESistance:MODE", Choice("MANual", "AUTO"), "AUTO"),
    "ohms_range": Setting(f"{SENSE}:RESistance:RANGe[:UPPer]", Real(0, 2.1e8), 2.1e5),
    "ohms_auto": Setting(f"{SENSE}:RESistance:RANGe:AUTO", _ON, True),
    "filter": Setting(f"{SENSE}:AVERage[:STATe]", _ON, False),
    "filter_count": Setting(f"{SENSE}:AVERage:COUNt", Integer(1, 100), 10),
    "filter_kind": Setting(f"{SENSE}:AVERage:TCONtrol", Choice("REPeat", "MOVing"), "REP"),
    "terminals": Setting("ROUTe:TERMinals", Choice("FRONt", "REAR"), "FRON"),
    "four_wire": Setting("SYSTem:RSENse", _ON, False),
    "guard": Setting("SYSTem:GUARd", Choice("OHMS", "CABLe"), "CABL"),
    "beeper": Setting("SYSTem:BEEPer:STATe", _ON, True),
    "auto_time": Setting("SYSTem:TIME:RESet:AUTO", _ON, False),
    "auto_line": Setting("SYSTem:LFRequency:AUTO", _ON, False),
    "display": Setting("DISPlay:ENABle", _ON, True),
    "digits": Setting("DISPlay:DIGits", Integer(4, 7), 6),
    "text": Setting("DISPlay[:WINDow[1]]:TEXT:DATA", Text(), ""),
    "shows_text": Setting("DISPlay[:WINDow[1]]:TEXT:STATe", _ON, False),
    "register_format": Setting("FORMat:SREGister", Choice("ASCii"), "ASC"),
    "byte_order": Setting("FORMat:BORDer", Choice("NORMal", "SWAPped"), "NORM"),
    "statistic": Setting(
        "CALCulate3:FORMat", Choice("MEAN", "SDEViation", "MAXimum", "MINimum", "PKPK"), "MEAN"
    ),
    "arm_count": Setting(f"{_ARM}:COUNt", _COUNT, 1),
    "arm_source": Setting(
        f"{_ARM}:SOURce", Choice("IMMediate", "TIMer", "MANual", "BUS", "TLINk"), "IMM"
    ),
    "arm_timer": Setting(f"{_ARM}:TIMer", Real(0.001, 99999.99), 0.1),
    "arm_bypass": Setting(f"{_ARM}[:TCONfigure]:DIRection", _BYPASS, "ACC"),
    "arm_input": Setting(f"{_ARM}[:TCONfigure]:ILINe", _LINE, 1),
    "arm_line": Setting(f"{_ARM}[:TCONfigure]:OLINe", _LINE, 2),
    "arm_output": Setting(f"{_ARM}[:TCONfigure]:OUTPut", Choice("TENTer", "TEXit", "NONE"), "NONE"),
    "count": Setting(f"{_TRIGGER}:COUNt", _COUNT, 1),
    "trigger_delay": Setting(f"{_TRIGGER}:DELay", Real(0, 999.9999), 0),
    "trigger_source": Setting(f"{_TRIGGER}:SOURce", Choice("IMMediate", "TLINk"), "IMM"),
    "trigger_bypass": Setting(f"{_TRIGGER}[:TCONfigure]:DIRection", _BYPASS, "ACC"),
    "trigger_input": Setting(f"{_TRIGGER}[:TCONfigure]:ILINe", _LINE, 1),
    "trigger_line": Setting(f"{_TRIGGER}[:TCONfigure]:OLINe", _LINE, 2),
    "trigger_output": Setting(
        f"{_TRIGGER}[:TCONfigure]:OUTPut", Choice("SOURce", "DELay", "SENSe", "NONE"), "NONE"
    ),
    "buffer_points": Setting("TRACe:POINts|DATA:POINts", _COUNT, 100),
    "buffer_feed": Setting("TRACe:FEED|DATA:FEED", Choice("SENSe", "SENSe1"), "SENS"),
    "buffer_control": Setting(
        "TRACe:FEED:CONTrol|DATA:FEED:CONTrol", Choice("NEXT", "NEVer"), "NEV"
    ),
    "buffer_time": Setting(
        "TRACe:TSTamp:FORMat|DATA:TSTamp:FORMat", Choice("ABSolute", "DELTa"), "ABS"
    ),
    **{f"mask_{r}": Setting(f"STATus:{r}:ENABle", Integer(0, 65535), 0) for r in REGISTERS},
}
KEPT_BY_RESET = [name for name in SETTINGS if name.startswith(("buffer_", "mask_"))]
