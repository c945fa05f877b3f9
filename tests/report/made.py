"""Curves, files and results with known values, for the tests of batches, pages and commands."""

import html
import re

import numpy as np

from semibench import write_report
from semibench.analysis.result import Parameter, Result
from semibench.storage.measurement import Measurement

AWKWARD = "<b>=1+1/../x"
GEOMETRY = {"width": 1e-4, "length": 2e-5, "insulator_thickness": 3e-7, "insulator_permittivity": 7}


def transfer(vt=2.0, seed=0, name="linear", **fields):
    """A TFT at 50 mV, with gamma 0.2 and 100 kilo-ohms of access resistance."""
    vg = np.linspace(-10, 30, 201)
    overdrive = 0.2 * np.logaddexp(0, (vg - vt) / 0.2)
    channel = 4e-8 * overdrive**1.2
    current = 0.05 * channel / (1 + 1e5 * channel) + 1e-13
    noise = np.random.default_rng(seed).normal(size=(2, len(vg)))
    columns = {"vg": vg, "id": current * (1 + 1e-4 * noise[0]) + 2e-14 * noise[1]}
    conditions = {"vd": 0.05, **fields.pop("conditions", {})}
    return Measurement(name, "transfer", columns, conditions=conditions, **fields)


def write_transfer(path, vt=2.0, seed=0, comments=()):
    curve = transfer(vt, seed)
    rows = (f"{vg:.2f},0.05,{i:.6e}" for vg, i in zip(curve["vg"], curve["id"], strict=True))
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = [*(f"# {comment}" for comment in comments), "vg,vd,id", *rows]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def result(value, name="vt", unit="V", stderr=0.01, warnings=(), method="hj", **labels):
    parameter = Parameter(value, None if value is None else stderr, unit, warnings)
    return Result("transfer", method, {name: parameter}, warnings, **labels)


def lot(count, odd=()):
    """Results of devices whose thresholds scatter by 0.1 V, but for those in ``odd``."""
    values = {**dict(enumerate(np.random.default_rng(1).normal(2, 0.1, count))), **dict(odd)}
    return [
        result(value, warnings=("why",) * (value is None), source=f"D{n}.csv", measurement="m")
        for n, value in values.items()
    ]


def page_of(sources, folder, **options):
    write_report(sources, folder / "page.html", **options)
    return (folder / "page.html").read_text(encoding="utf-8")


def text_of(page):
    """What a reader sees, on one line."""
    body = re.sub(r"<(style|script)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"</?\w[^>]*>", " ", body)).split())
