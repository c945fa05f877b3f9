"""Readings of made-up devices, and the means to write them as other programs do."""

import numpy as np
import openpyxl

import semibench

VG = np.linspace(-2, 8, 21)
ID = np.array([float(f"{x:.5g}") for x in 2e-7 * np.logaddexp(0, (VG - 2) / 0.4) ** 1.2 + 1e-12])
VD = np.linspace(0, 10, 21)
ID_OUTPUT = 1e-6 * np.tanh(VD) * (1 + VD / 50)
V = np.linspace(-0.2, 0.8, 21)
I_DIODE = 1e-12 * np.expm1(V / 0.04)
V_MOS = np.linspace(-3, 3, 21)
C_MOS = (20 + 80 / (1 + np.exp(3 * V_MOS))) * 1e-12
F = np.logspace(1, 6, 21)
Z = 30 + 50 / (1 + 2j * np.pi * F * 5e-4)
T = np.logspace(0, 4, 21)


def cells(*columns):
    """Rows of cells. A number or a text in place of a column is repeated."""
    count = max(len(column) for column in columns if np.ndim(column))
    filled = [list(column) if np.ndim(column) else [column] * count for column in columns]
    return [[c if isinstance(c, str) else float(c) for c in r] for r in zip(*filled, strict=True)]


def lines(*columns, separator=",", before="", after=""):
    return "".join(
        before + separator.join(c if isinstance(c, str) else f"{c:.12g}" for c in r) + after + "\n"
        for r in cells(*columns)
    )


def padded(*first, count=21):
    """A column that is filled in its first rows only."""
    return [*map(str, first), *[""] * (count - len(first))]


def write_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(path)


def opener(folder):
    """Reads text, bytes or sheets from a file whose name says nothing of its format."""

    def read(content, settings=None, kind=None):
        path = folder / "device.dat"
        if isinstance(content, dict):
            write_workbook(path, content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return semibench.read(path, settings, kind)

    return read


def assert_holds(measurement, kind, **columns):
    assert measurement.kind == kind, measurement.warnings
    for name, values in columns.items():
        expected = np.broadcast_to(values, len(measurement))
        np.testing.assert_allclose(measurement[name], expected, rtol=1e-9, atol=1e-24)


def said(measurement):
    return " ".join(measurement.warnings)
