"""Curves from textbook formulas that share nothing with the simulated device, and from ngspice."""

import shutil
import subprocess

import numpy as np
import pytest

THERMAL = 0.025852
COX = 3.9 * 8.8541878e-12 / 14e-9
OXIDE = {"insulator_thickness": 14e-9, "insulator_permittivity": 3.9}
GATE = np.linspace(-0.5, 4.5, 101)
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def noisy(current, share=1e-4, floor=3e-14, seed=0):
    scatter = np.random.default_rng(seed).normal(size=(2, len(current)))
    return current * (1 + share * scatter[0]) + floor * scatter[1]


def linear(vg=GATE, vt=0.8, k=1e-3, theta=0.1, vd=0.05):
    x = 0.04 * np.logaddexp(0, (vg - vt - vd / 2) / 0.04)
    return k * vd * x / (1 + theta * x)


def sized(length=2e-6, width=25e-6, mobility=0.042, vt=0.8, r_sd=51.9, vg=GATE):
    k = mobility * COX * (width - 0.253e-6) / (length - 0.104e-6)
    return linear(vg, vt, k, 0.04 + k * r_sd * 25e-6 / width)


def ekv(vg=GATE, vt=0.8, n=1.4, k=1e-4, vd=5.0):
    ends = [np.logaddexp(0, ((vg - vt) / n - v) / (2 * THERMAL)) ** 2 for v in (0, vd)]
    return 2 * n * k * THERMAL**2 * (ends[0] - ends[1])


def write(path, vg, current, **notes):
    comments = "".join(f"# {key} = {value}\n" for key, value in notes.items())
    rows = "".join(f"{v:.6g},{i:.7e}\n" for v, i in zip(vg, current, strict=True))
    path.write_text(f"{comments}vg,id\n{rows}", encoding="utf-8")
    return path


def spice(folder, circuit, sweep, vectors):
    """The swept value and then each vector, as rows."""
    control = f"set wr_singlescale\nset numdgt=12\ndc {sweep}\nwrdata out.txt {vectors}\nquit"
    options = ".options reltol=1e-7 abstol=1e-18 vntol=1e-10 gmin=1e-16 temp=26.85 tnom=26.85"
    deck = f"test\n{circuit}\n{options}\n.control\n{control}\n.endc\n.end\n"
    (folder / "deck.cir").write_text(deck, encoding="utf-8")
    subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "out.txt").T


def values(result):
    return {name: parameter.value for name, parameter in result.parameters.items()}


def said(result):
    return " | ".join(result.warnings)
