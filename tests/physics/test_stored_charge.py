import shutil
import subprocess

import numpy as np
import pytest

from semibench.physics.diode import Diode
from semibench.physics.stored_charge import StoredCharge

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")

MODEL = StoredCharge(Diode(i0r=0, i0d=1e-12, rs=2), 1e-6, 1e-10, 0.8, 0.4)
NETLIST = """stored charge
{source}
d1 a 0 junction
.model junction d is=1e-12 rs=2 tt=1u cjo=100p vj=0.8 m=0.4 fc=0.5
.model blocking d is=1e-15 n=0.001
.options reltol=1e-6 gmin=1e-18 tnom=26.85 temp=26.85 method=gear
.control
{analysis}
quit
.endc
.end
"""


def ngspice(folder, source, analysis):
    (folder / "d.cir").write_text(NETLIST.format(source=source, analysis=analysis), "utf-8")
    subprocess.run(["ngspice", "-b", "d.cir"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "out.txt", unpack=True)


@pytest.mark.parametrize("bias", [-3.0, 0.3, 0.55])
def test_the_admittance_agrees_with_ngspice(tmp_path, bias):
    source = f"v1 a 0 dc {bias} ac 1"
    f, real, imaginary = ngspice(tmp_path, source, "ac dec 2 1k 10meg\nwrdata out.txt -i(v1)")
    ours = [MODEL.admittance(bias, 2 * np.pi * each) for each in f]
    assert ours == pytest.approx(real + 1j * imaginary, rel=1e-3)


@pytest.mark.parametrize(("one_way", "link"), [(False, "vb b a 0"), (True, "db b a blocking")])
def test_recovery_and_open_circuit_decay_agree_with_ngspice(tmp_path, one_way, link):
    source = f"v1 s 0 pwl(0 2 1u 2 1.01u -1)\nr1 s b 50\n{link}"
    t, expected = ngspice(tmp_path, source, "tran 5n 10u\nlinearize\nwrdata out.txt v(a)")
    drive = np.interp(t, [0, 1e-6, 1.01e-6], [2, 2, -1])
    volts, _ = MODEL.follow(t, drive, 50, one_way=one_way)
    # The snap at the end of the storage time is steep, so a few points there may differ.
    assert np.quantile(np.abs(volts - expected), 0.98) < 1e-3
    assert np.ptp(expected) > 0.2
