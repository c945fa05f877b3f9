import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semibench.physics.constants import thermal_voltage
from semibench.physics.diode import Diode, saturation_scale, thermionic_current

NETLIST = """two exponentials
v1 a 0 0
rs a j 2.87
rsh j 0 1e7
d1 j 0 diffusion
d2 j 0 recombination
.model diffusion d is=1e-15 n=1 eg=1.12 xti=3
.model recombination d is=3.06e-11 n=1.84 eg=1.12 xti=3
.options reltol=1e-9 abstol=1e-18 vntol=1e-12 gmin=1e-20 tnom=26.85 temp={celsius}
.control
dc v1 0.05 2 0.05
wrdata out.txt -i(v1)
quit
.endc
.end
"""


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize("temperature", [300.0, 380.0])
def test_two_exponentials_agree_with_ngspice(tmp_path, temperature):
    netlist = NETLIST.format(celsius=temperature - 273.15)
    (tmp_path / "diode.cir").write_text(netlist, encoding="utf-8")
    subprocess.run(["ngspice", "-b", "diode.cir"], cwd=tmp_path, check=True, capture_output=True)
    v, expected = np.loadtxt(tmp_path / "out.txt", unpack=True)
    diode = Diode(
        i0d=1e-15 * saturation_scale(temperature, 300),
        i0r=3.06e-11 * saturation_scale(temperature, 300, n=1.84),
        n=1.84,
        rs=2.87,
        rsh=1e7,
        temperature=temperature,
    )
    assert diode.current(v) == pytest.approx(expected, rel=1e-4, abs=0)


def test_a_lit_module_agrees_with_pvlib():
    from pvlib.pvsystem import i_from_v

    v = np.linspace(-5, 50, 56)
    module = Diode(i0r=3e-8, n=1.3, rs=1, rsh=300, iph=8, cells=72, temperature=298.15)
    expected = i_from_v(v, 8, 3e-8, 1, 300, 1.3 * 72 * thermal_voltage(298.15))
    assert -module.current(v) == pytest.approx(expected, abs=1e-10)


@given(st.floats(-30, -3), st.floats(-30, -3), st.floats(0.8, 9), st.floats(-3, 5))
def test_the_current_solves_its_equation_up_to_100_volts(diffusion, recombination, n, resistance):
    diode = Diode(i0d=10**diffusion, i0r=10**recombination, n=n, rs=10**resistance, rsh=1e9)
    v = np.r_[-100, np.linspace(-1, 3, 41), 100]
    current, vj = diode.current(v), diode.junction_voltage(v)
    assert vj + current * diode.rs == pytest.approx(v, rel=1e-10, abs=1e-12)
    assert (np.diff(current) > 0).all()


def test_nothing_overflows_without_a_series_resistance():
    assert np.isfinite(Diode(i0r=1e-5, i0d=1e-12, temperature=77).current([-100, 100])).all()


def test_conductance_is_the_slope_of_the_current():
    diode, v = Diode(i0d=1e-14, i0r=1e-9, n=2, rs=5, rsh=1e6), np.linspace(-1, 2, 13)
    slope = (diode.current(v + 1e-6) - diode.current(v - 1e-6)) / 2e-6
    assert diode.conductance(v) == pytest.approx(slope, rel=1e-6)


def test_thermionic_current_of_a_square_millimetre():
    assert thermionic_current(0.7, 1e-6, 112e4, 300) == pytest.approx(1.754e-7, rel=1e-3)
