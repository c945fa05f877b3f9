"""How temperature and stress voltage speed up ageing, from several runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.stress.forms import POWER_FORM, Form, stretched_form
from semibench.analysis.stress.laws import fit_form, magnitude, sign_of
from semibench.analysis.stress.lifetime import LIFETIME_UNITS, set_lifetime
from semibench.analysis.stress.solving import judged, set_from_logarithm, solve, usable_history
from semibench.errors import InputError
from semibench.physics.constants import Array, thermal_voltage


@dataclass(frozen=True, eq=False)
class _Run:
    times: Array
    sizes: Array
    form: Form
    alone: Fit


def temperatures_differ(temperatures: Sequence[float]) -> bool:
    return max(temperatures) - min(temperatures) > 2


def overdrives_differ(overdrives: Sequence[float]) -> bool:
    return bool(np.abs(overdrives).max() > 1.05 * np.abs(overdrives).min())


def acceleration(
    runs: Sequence[tuple[ArrayLike, ArrayLike]],
    *,
    law: Literal["power-law", "stretched-exponential"] = "power-law",
    temperatures: Sequence[float] | None = None,
    overdrives: Sequence[float] | None = None,
    failure_shift: float | None = None,
    use_temperature: float | None = None,
    use_overdrive: float | None = None,
    window: Window = None,
) -> Result:
    """One law through several runs of ``(t, dvt)``, each with its temperature (K) and overdrive.

    The runs share β. ``activation_energy`` (eV) is that of the time to a given shift,
    ``τ = τ0·exp(Ea/kT)``; ``alpha`` is the exponent in ``ΔVT = A·(VGS − VT0)^α·t^β``. With
    ``failure_shift``, the lifetime is projected to the conditions of use. Parameters are null if
    temperature and overdrive rose together, since their effects cannot then be told apart.
    """
    _check(runs, law, temperatures, overdrives, use_temperature)
    temperatures = None if temperatures is None else list(temperatures)
    overdrives = None if overdrives is None else list(overdrives)
    power, limit = law == "power-law", magnitude("failure_shift", failure_shift)
    drives = [magnitude("overdrive", each) for each in overdrives or ()] or [None for _ in runs]
    factors: dict[str, tuple[Array, float | None]] = {}
    if temperatures and temperatures_differ(temperatures):
        coldness = np.array([1 / thermal_voltage(each) for each in temperatures])
        factors["activation_energy"] = (
            coldness,
            use_temperature and 1 / thermal_voltage(use_temperature),
        )
    use_overdrive = magnitude("use_overdrive", use_overdrive)
    if power and overdrives and overdrives_differ(overdrives):
        factors["alpha"] = np.log(np.abs(overdrives)), use_overdrive and np.log(use_overdrive)
    units = {name: "eV" if name == "activation_energy" else "" for name in factors}
    units |= {"beta": "", **({} if power else {"tau0": "s"}), **(LIFETIME_UNITS if limit else {})}
    with Draft("stress", law, units) as draft:
        if not factors:
            raise Undetermined("the runs do not differ in a condition that this law depends on")
        if not power and overdrives is None:
            raise Undetermined("this law needs the overdrive of every run")
        forms = [POWER_FORM if power else stretched_form(drive) for drive in drives]
        each_run = _fit_each(draft, runs, forms, window, *units)
        design = np.column_stack([np.ones(len(runs)), *(x for x, _ in factors.values())])
        fit, freedom = _regress(draft, _fit_together(each_run), design, *units)
        _report(draft, fit, list(factors), power)
        draft.panels.append(_panel(each_run, fit, design))
        if limit:
            _check_projection("temperature", temperatures, use_temperature, temperatures_differ)
            _check_projection("overdrive", overdrives, use_overdrive, overdrives_differ, power)
            at_use = np.array([1.0, *(wanted for _, wanted in factors.values())], float)
            form = POWER_FORM if power else stretched_form(use_overdrive or drives[0])
            set_lifetime(
                draft,
                fit,
                lambda v: form.log_time(np.array([v[1:] @ at_use, v[0]]), limit),
                (min(run.times[0] for run in each_run), max(run.times[-1] for run in each_run)),
                freedom,
            )
    return draft.finish()


def _check(
    runs: Sequence[object],
    law: str,
    temperatures: Sequence[float] | None,
    overdrives: Sequence[float] | None,
    use_temperature: float | None,
) -> None:
    if law not in {"power-law", "stretched-exponential"}:
        raise InputError(f"the law is '{law}'. Choose 'power-law' or 'stretched-exponential'.")
    if any(given is not None and len(given) != len(runs) for given in (temperatures, overdrives)):
        raise InputError("give one temperature and one overdrive for each run.")
    if not all(each is None or each > 0 for each in (*(temperatures or ()), use_temperature)):
        raise InputError("temperatures are in kelvin, and must be above zero.")


def _fit_each(
    draft: Draft,
    runs: Sequence[tuple[ArrayLike, ArrayLike]],
    forms: Sequence[Form],
    window: Window,
    *about: str,
) -> list[_Run]:
    fitted, signs = [], set()
    for number, ((t, dvt), form) in enumerate(zip(runs, forms, strict=True), 1):
        try:
            times, shifts = usable_history(draft, t, dvt, None, window)
            sizes = sign_of(shifts) * shifts
            alone = judged(draft, fit_form(form, times, sizes), times, sizes, *about)
        except Undetermined as reason:
            raise Undetermined(f"in run {number}, {reason}") from None
        fitted.append(_Run(times, sizes, form, alone))
        signs.add(sign_of(shifts))
    draft.window = (min(run.times[0] for run in fitted), max(run.times[-1] for run in fitted))
    if len(signs) > 1:
        raise Undetermined("the runs shift in opposite directions")
    betas, errors = np.array([(run.alone.values[1], run.alone.stderr[1]) for run in fitted]).T
    if (betas - 3 * errors).max() - (betas + 3 * errors).min() > 0.05 * betas.mean():
        spread = f"from {betas.min():.2f} to {betas.max():.2f}"
        draft.warn(f"beta differs between the runs, {spread}: one law does not span them", *about)
    return fitted


def _fit_together(runs: Sequence[_Run]) -> Fit:
    """Values: the shared β, then the logarithm of each run's τ or prefactor."""

    def residuals(values: Array) -> Array:
        return np.concatenate(
            [
                (run.form.model(run.times, np.array([scale, values[0]])) - run.sizes)
                / max(run.alone.rms, 1e-3 * run.sizes.max())
                for run, scale in zip(runs, values[1:], strict=True)
            ]
        )

    beta = np.median([run.alone.values[1] for run in runs])
    return solve(residuals, [[beta, *(run.alone.values[0] for run in runs)]], 1e3)


def _regress(draft: Draft, together: Fit, design: Array, *about: str) -> tuple[Fit, int]:
    """Values: β, then the coefficients of the scales. Scatter between devices adds to errors."""
    count, unknowns = design.shape
    if unknowns > 2 and abs(np.corrcoef(design[:, 1], design[:, 2])[0, 1]) > 0.98:
        raise Undetermined("temperature and overdrive changed together, so their effects are mixed")
    inverse = np.linalg.pinv(design)
    transform = np.zeros((unknowns + 1, count + 1))
    transform[0, 0], transform[1:, 1:] = 1.0, inverse
    covariance = transform @ together.covariance @ transform.T
    leftover = np.eye(count) - design @ inverse
    residuals = leftover @ together.values[1:]
    freedom = len(together.residuals) - count - 1
    if count == unknowns:
        draft.warn(
            f"{count} runs cannot test the acceleration law, and the uncertainties leave out the "
            "scatter between devices",
            *about,
        )
    else:
        expected = np.trace(leftover @ together.covariance[1:, 1:])
        excess = max(residuals @ residuals - expected, 0.0) / (count - unknowns)
        covariance[1:, 1:] += excess * inverse @ inverse.T
        freedom = count - unknowns
    return Fit(transform @ together.values, covariance, residuals), freedom


def _report(draft: Draft, fit: Fit, names: Sequence[str], power: bool) -> None:
    draft.set("beta", fit.values[0], fit.stderr[0])
    if not power:
        set_from_logarithm(draft, "tau0", fit.values[1], fit.stderr[1])
    for index, name in enumerate(names, 2):
        value, stderr = float(fit.values[index]), float(fit.stderr[index])
        if power and name == "activation_energy":
            value, stderr = fit.derived(lambda values: -values[2] / values[0])
        draft.set(name, value, stderr)
        if value < 3 * stderr:
            draft.warn(f"{name} is not clearly above zero: the runs show no acceleration", name)


def _check_projection(
    name: str,
    measured: Sequence[float] | None,
    wanted: float | None,
    differ: Callable[[Sequence[float]], bool],
    needs_several: bool = True,
) -> None:
    if measured and differ(measured):
        if wanted is None:
            raise Undetermined(f"give use_{name}, the {name} for which to project it")
    elif wanted and needs_several and (not measured or differ([*measured, wanted])):
        raise Undetermined(f"runs at one {name} cannot be projected to another")


def _panel(runs: Sequence[_Run], fit: Fit, design: Array) -> Panel:
    series = []
    for number, (run, row) in enumerate(zip(runs, design, strict=True), 1):
        smooth = np.geomspace(run.times[0], run.times[-1], 60)
        fitted = run.form.model(smooth, np.array([fit.values[1:] @ row, fit.values[0]]))
        series += [Series(run.times, run.sizes, f"run {number}"), Series(smooth, fitted, "", "fit")]
    return Panel(Axis("Time", "s", log=True), Axis("Threshold shift", "V", log=True), tuple(series))
