"""Values that the sources of the sample files give by other methods, and why ours differ."""

import numpy as np
import pytest
from pytest import approx

from semibench import extract, read
from semibench.physics.diode import Diode


def test_the_instruments_threshold_in_saturation_is_flagged_when_reproduced(samples):
    """KITE applies the linear regime's tangent, without VDS/2, to a curve at 6 V."""
    found = extract(samples / "keithley4200/tft_W100_L40_transfer_sat_dual.xls", methods="elr")
    for result in found:
        assert result["vt"].value + 6 / 2 == approx(3.5676, abs=result["vt"].stderr)
        assert any("in saturation" in text for text in result["vt"].warnings)


def test_the_sg13g2_on_current_is_within_the_process_limits(samples):
    curves = read(samples / "mdm/sg13g2_nmos_W10_L0p13_idvg_300K.mdm")[0].curves()
    (curve,) = (c for c in curves if (c.number("vd"), c.number("vb")) == (1.2, 0))
    assert 380 < np.interp(1.2, curve["vg"], curve["id"]) / curve.number("width") < 600


def test_the_nanotubes_threshold_depends_on_the_method(samples):
    """The source names no method, and gm has no peak: only the error can cover its value."""
    vt = extract(samples / "stress/cnfet_nbti_initial_iv.csv", methods="elr").one()["vt"]
    assert vt.value == approx(-0.426, abs=vt.stderr)
    assert any("no peak" in text for text in vt.warnings)


@pytest.mark.parametrize(
    ("file", "celsius", "cells", "published"),
    [
        ("rtc_france", 33, 1, (0.760779, 0.322874e-6, 1.481137, 0.036379, 53.701)),
        ("photowatt_pwp201", 45, 36, (1.030520, 3.482879e-6, 48.64356 / 36, 1.201237, 981.26)),
    ],
)
def test_fits_of_the_residual_form_lie_within_our_errors(samples, file, celsius, cells, published):
    """They put the measured current on both sides of the equation, so their RMSE is another one."""
    settings = {"temperature": celsius + 273.15, "cells": cells}
    result = extract(samples / f"solar/{file}.csv", methods="sem", settings=settings).one()
    for name, value in zip(("iph", "i0", "n", "rs", "rsh"), published, strict=True):
        assert result[name].value == approx(value, abs=result[name].stderr)


def test_the_sources_fit_of_the_thin_film_cell_holds_only_up_to_open_circuit(samples):
    """It misses the last reading by 10 mA, so a fit of the whole curve must differ from it."""
    path, area = samples / "solar/thinfilm_cell_jv.txt", 0.544
    theirs = Diode(
        i0r=2.44e-9 * area,
        n=1.695,
        rs=0.637 / area,
        rsh=5226 / area,
        iph=0.01827,
        temperature=298.15,
    )
    curve = read(path)[0]
    misses, lit = theirs.current(curve["v"]) - curve["i"], curve["v"] < 0.72
    assert abs(misses[-1]) > 9e-3 > 3e-4 > np.abs(misses[lit]).max()
    ours = extract(path, methods="sem", settings={"window": "-0.31:0.72"}).one()
    assert ours["rmse"].value < np.sqrt(np.mean(misses[lit] ** 2))
    # Even there the ideality is 1.49, not 1.695: no single diode describes this cell.
    assert any("depend on the window" in text for text in ours.warnings)
