"""What the parameters are called in words, and which of them a reader looks for first."""

from collections.abc import Iterable, Sequence

from semibench.analysis.result import Result
from semibench.report.ranking import is_model, standing, winners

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
    "hysteresis": "hysteresis",
    "delay": "turn-on delay",
    "gamma": "mobility exponent",
    "r_access": "access resistance",
    "thickness": "insulator thickness",
    "doping": "doping",
    "vfb": "flat-band voltage",
    "dit": "interface-state density",
    "cox": "insulator capacitance",
    "vbi": "built-in voltage",
    "n": "ideality factor",
    "barrier": "barrier height",
    "i0": "saturation current",
    "i0d": "diffusion current",
    "i0r": "recombination current",
    "rs": "series resistance",
    "rsh": "shunt resistance",
    "c_on": "on capacitance",
    "c_off": "off capacitance",
    "charge": "channel charge",
    "tau": "time constant",
    "activation_energy": "activation energy",
    "lifetime": "lifetime",
    "generation_lifetime": "generation lifetime",
    "recovery_time": "recovery time",
}
_WORDS = {
    **_HEADLINES,
    "bic": "BIC",
    "delta_bic": "BIC above the best",
    "beta": "exponent β",
    "richardson": "Richardson constant",
    "r_channel": "channel resistance",
    "vmp": "voltage at maximum power",
    "imp": "current at maximum power",
    "c": "capacitance",
    "c_fixture": "fixture capacitance",
    "c_channel": "channel capacitance",
    "c_initial": "initial capacitance",
    "c_final": "final capacitance",
    "doping_cmin": "doping from the least C",
    "i0_collector": "collector saturation current",
    "i0_base": "base saturation current",
    "v_ideal": "voltage of the least n",
    "f": "frequency",
    **{f"tau{number}": f"time constant {number}" for number in (1, 2, 3)},
    **{f"m{number}": f"fractional order {number}" for number in (1, 2, 3)},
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
    "p_type": "substrate",
    "threshold_current": "threshold current per W/L",
    "k": "prefactor",
    "v": "voltage",
    "i": "current",
    "vd": "drain voltage",
    "vb": "bulk voltage",
    "vg": "gate voltage",
    "t": "time",
}
BOOKKEEPING = ("threshold_current", "segments", "p_type", "rmse", "bic", "delta_bic", "rank")
"""Numbers that say how a method went, and nothing about the device."""
_RANKS = {name: rank for rank, name in enumerate(_HEADLINES)}
# Where methods tie, these rest on the fewest assumptions.
_PREFERRED_METHODS = ("hj", "y-function", "elr", "esr", "figures", "vdem", "sem", "mott-schottky")


def in_words(name: str) -> str:
    return _WORDS.get(name, name.replace("_", " "))


def headline_parameters(
    results: Iterable[Result], most: int, *, undetermined: bool = False
) -> list[str]:
    """The parameters to show first, among those that have a value somewhere, unless asked."""
    found = {
        name: "hysteresis" if result.method == "hysteresis" else name
        for result in results
        for name, parameter in result.parameters.items()
        if undetermined or parameter.value is not None
    }
    usual = sorted(found.keys() & _RANKS, key=lambda name: _RANKS[found[name]])
    others = [name for name in found if name not in _RANKS and name not in BOOKKEEPING]
    return (usual + others[: max(3 - len(usual), 0) if usual else most])[:most]


def in_reading_order(results: Sequence[Result]) -> list[str]:
    """Every parameter: the main ones first, and those that judge the fit last."""
    names = [name for result in results for name in result.parameters]
    ordered = dict.fromkeys([*headline_parameters(winners(results), len(names)), *names])
    return sorted(ordered, key=lambda name: BOOKKEEPING.index(name) if name in BOOKKEEPING else -1)


def by_preference(results: Sequence[Result]) -> list[Result]:
    """The methods that a summary would quote come first, and beaten models last, by rank."""
    quoted = dict.fromkeys(winners(results))
    leading = [leading_method([*quoted], name) for name in headline_parameters(quoted, 6)]

    def order(result: Result) -> tuple[float, ...]:
        if result not in quoted:
            return 1, standing(result)
        place = leading.index(result.method) if result.method in leading else len(leading)
        return 0, place, not is_model(result)

    return sorted(results, key=order)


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
