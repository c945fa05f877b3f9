"""What the parameters are called in words, and which of them a reader looks for first."""

from collections.abc import Iterable, Sequence

from semibench.analysis.result import Result

# In the order in which a summary takes them.
_HEADLINES = {
    "delta_vt": "threshold shift",
    "delta_not": "oxide-trap density",
    "delta_nit": "interface-trap density",
    "r_sd": "series resistance",
    "delta_l": "length offset",
    "delta_w": "width offset",
    "voc": "open-circuit voltage",
    "isc": "short-circuit current",
    "fill_factor": "fill factor",
    "efficiency": "efficiency",
    "pmax": "maximum power",
    "vt": "threshold voltage",
    "mobility": "mobility",
    "swing": "subthreshold swing",
    "on_off": "on/off ratio",
    "delay": "turn-on delay",
    "gamma": "mobility exponent",
    "r_access": "access resistance",
    "hysteresis": "hysteresis",
    "thickness": "insulator thickness",
    "doping": "doping",
    "vfb": "flat-band voltage",
    "dit": "interface-state density",
    "cox": "insulator capacitance",
    "vbi": "built-in voltage",
    "n": "ideality factor",
    "barrier": "barrier height",
    "i0": "saturation current",
    "i0r": "recombination current",
    "rs": "series resistance",
    "rsh": "shunt resistance",
    "c_on": "on capacitance",
    "c_off": "off capacitance",
    "charge": "channel charge",
    "tau": "time constant",
    "activation_energy": "activation energy",
    "lifetime": "lifetime",
}
_WORDS = {
    **_HEADLINES,
    "i0d": "diffusion current",
    "iph": "photocurrent",
    "rmse": "RMS error of the fit",
    "theta": "mobility degradation",
    "grading": "grading exponent",
    "rp": "parallel resistance",
    "v_on": "turn-on voltage",
    "r_on": "on-resistance",
    "g_out": "output conductance",
    "vd_sat": "saturation voltage",
    "early_voltage": "Early voltage",
    "r_base": "base resistance",
    "n_collector": "collector ideality",
    "n_base": "base ideality",
    "dibl": "DIBL",
    "vt0": "threshold at no bulk bias",
    "delta_vot": "shift by oxide charge",
    "delta_vit": "shift by interface traps",
    "cj0": "zero-bias capacitance",
    "vg": "gate voltage",
    "t": "time",
}
_RANKS = {name: rank for rank, name in enumerate(_HEADLINES)}
# Where methods tie, these rest on the fewest assumptions.
_PREFERRED_METHODS = ("hj", "y-function", "elr", "esr", "figures", "vdem", "sem", "mott-schottky")


def in_words(name: str) -> str:
    return _WORDS.get(name, name.replace("_", " "))


def headline_parameters(results: Iterable[Result], most: int) -> list[str]:
    """The parameters to show first, among those that have a value somewhere."""
    found = {
        name: "hysteresis" if result.method == "hysteresis" else name
        for result in results
        for name, parameter in result.parameters.items()
        if parameter.value is not None
    }
    usual = sorted(found.keys() & _RANKS, key=lambda name: _RANKS[found[name]])
    others = [name for name in found if name not in _RANKS]
    return (usual + others[: max(3 - len(usual), 0)])[:most]


def by_preference(results: Sequence[Result]) -> list[Result]:
    """Those of the methods that a summary would quote come first."""
    leading = [leading_method(results, name) for name in headline_parameters(results, 6)]
    return sorted(results, key=lambda result: [*leading, result.method].index(result.method))


def leading_method(results: Sequence[Result], name: str) -> str:
    """The method that most often gives this parameter, and gives it without a warning."""
    scores: dict[str, float] = {}
    for result in results:
        parameter = result.parameters.get(name)
        if parameter is not None:
            score = 0.0 if parameter.value is None else 0.7 if parameter.warnings else 1.0
            bonus = 0.0
            if result.method in _PREFERRED_METHODS:
                bonus = 0.2 - 0.02 * _PREFERRED_METHODS.index(result.method)
            scores[result.method] = scores.get(result.method, 0.0) + score * (1 + bonus)
    return max(scores, key=scores.__getitem__)
