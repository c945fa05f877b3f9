"""The threshold of a readout, by whichever transfer method was chosen for the campaign."""

from semibench.analysis.method import CurveMethod
from semibench.analysis.result import Result
from semibench.analysis.transfer.methods import METHODS
from semibench.errors import InputError, suggest
from semibench.storage.measurement import Measurement

VT_METHODS = ("second-derivative", "elr", "esr", "gm-extrapolation", "constant-current", "h", "hj")


def transfer_method(name: str) -> CurveMethod:
    return next(each for each in METHODS if isinstance(each, CurveMethod) and each.name == name)


def check_vt_method(name: str) -> str:
    if name not in VT_METHODS:
        raise InputError(f"'{name}' is not a method that gives VT. {suggest(name, VT_METHODS)}")
    return name


def fresh_threshold(fresh: Measurement) -> Result:
    """By the chosen method, or else by the first that suits the fresh curve and finds a value.

    Every later readout must then use ``result.method``, since methods differ by tenths of a volt.
    """
    chosen = fresh.device.get("vt_method", fresh.attributes.get("vt_method"))
    if chosen is not None:
        return transfer_method(check_vt_method(str(chosen))).run(fresh, None)
    for method in map(transfer_method, VT_METHODS):
        if method.suits(fresh) and (result := method.run(fresh, None))["vt"].value is not None:
            return result
    return transfer_method(VT_METHODS[0]).run(fresh, None)


def moves_shift(warning: str) -> bool:
    """Whether a doubt about VT is one about its shift too. The term VDS/2 cancels."""
    return "VDS/2" not in warning
