"""Runs a card in stock ngspice."""

import re
import shutil
import subprocess

import numpy as np
import pytest


def simulate(card, circuit, analysis, vector):
    """``circuit`` calls the card's first subcircuit MODEL. Returns the sweep and the vector."""
    if shutil.which("ngspice") is None:
        pytest.skip("ngspice is not installed")
    name = re.search(r"^\.subckt (\S+)", card.read_text(encoding="utf-8"), re.MULTILINE)[1]
    deck, out = card.with_name("deck.cir"), card.with_name("out.txt")
    out.unlink(missing_ok=True)
    control = f".control\nset numdgt=12\n{analysis}\nwrdata {out.name} {vector}\nquit\n.endc"
    text = f"test\n.include {card.name}\n{circuit.replace('MODEL', name)}\n{control}\n.end\n"
    deck.write_text(text, encoding="utf-8")
    done = subprocess.run(
        ["ngspice", "-b", deck.name], cwd=card.parent, capture_output=True, timeout=120, check=False
    )
    printed = (done.stdout + done.stderr).decode(errors="replace")
    assert done.returncode == 0 and not re.search("error|singular|too small", printed, re.I), (
        printed
    )
    return np.loadtxt(out).T


def sweep(source, values):
    step = (values[-1] - values[0]) / (len(values) - 1)
    return f"dc {source} {values[0]:.12g} {values[-1] + step / 10:.12g} {step:.12g}"


def drain_current(card, vg, vd, options=""):
    """One of the two is an evenly spaced array."""
    analysis = sweep("vg", vg) if np.ndim(vg) else sweep("vd", vd)
    circuit = f"vg g 0 {np.ravel(vg)[0]}\nvd d 0 {np.ravel(vd)[0]}\nx1 d g 0 MODEL\n{options}"
    return -simulate(card, circuit, analysis, "i(vd)")[1]


def anode_current(card, v):
    return -simulate(card, "va a 0 0\nx1 a 0 MODEL", sweep("va", v), "i(va)")[1]


def parameters(card):
    found = re.findall(r"^\.param (\w+)=([^{\s]+)$", card.read_text(encoding="utf-8"), re.MULTILINE)
    return {name: float(number) for name, number in found}
