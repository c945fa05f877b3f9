"""Layouts in which a unit, a sign or a bias stands apart from its column."""

import numpy as np
import pytest

from semibench.status import COMPLIANCE
from tests.storage.made import (
    C_MOS,
    I_DIODE,
    ID,
    V_MOS,
    VD,
    VG,
    V,
    assert_holds,
    cells,
    lines,
    padded,
    said,
)
from tests.storage.vendors import TEXTS, channels, easyexpert, keithley_settings, lvm, mdm

BODY, MILLI = lines(VG, ID), lines(VG, ID * 1e3)
SMALL = ID < 1e-6
TRANSFER = {
    "units beside unknown ones": "Vg,Id,mu,SS,root\nV,mA,cm2/Vs,mV/dec,A^0.5\n"
    + lines(VG, ID * 1e3, 1, 1, 1),
    "units that look like names": "Vg,Id,mu,gm\nV,mA,cm2/Vs,uS/um\n" + lines(VG, ID * 1e3, 1, 1),
    "one unit in its row": "Vg,Id\n,nA\n" + lines(VG, ID * 1e9),
    "column of units": "Vg,Id,Units\n" + lines(VG, ID * 1e3, "mA"),
    "a unit for each row": "Vg,,Id,\n"
    + lines(VG, "V", ID * np.where(SMALL, 1e9, 1e6), np.where(SMALL, "nA", "uA").tolist()),
    "unit of a setting": "Range: nA\nLimit (mA): 5\nVg,Id\n" + BODY,
    "terminals above": "Gate,,Drain\nVoltage,Current,Current\nV,pA,mA\n" + lines(VG, 1, ID * 1e3),
    "terminals in brackets": "Voltage (Gate),Current (Drain)\n" + BODY,
    "terminals alone": "Gate (V),Drain (mA)\n" + MILLI,
    "row numbers from 0": "Vg,Id\n" + lines(np.arange(21), VG, ID),
    "printed lists": "Vg,Id\n" + lines(VG, [f"[{x}]" for x in ID]),
    "a formula called ID": "DrainI,GateV,ID\n" + lines(ID, VG, ID * 1e6),
}


@pytest.mark.parametrize("layout", TRANSFER)
def test_transfer_curve(read, layout):
    (curve,) = read(TRANSFER[layout])
    assert_holds(curve, "transfer", vg=VG, id=ID)
    assert curve.warnings == ()


@pytest.mark.parametrize("text", ["# currents in mA", "Units: V, mA", "Ig in pA; Id in mA"])
def test_a_unit_in_a_remark_is_taken_and_reported(read, text):
    for content in (f"{text}\nVg,Id\n{MILLI}", f"Vg,Id\n{MILLI}{text}\n"):
        (curve,) = read(content)
        assert_holds(curve, "transfer", vg=VG, id=ID)
        assert "--set unit.id" in said(curve)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("V,I (mA)\n" + lines(V, ["1 uA", *I_DIODE[1:]]), "the header says mA"),
        ("V,I,Temp\n" + lines(V, I_DIODE, 25) + lines(V, I_DIODE, 250), "25 was taken to be in K"),
        ("Vg,Id\n21\n" + BODY, "Line 2 has 1 cells"),
    ],
    ids=["units on some cells", "temperatures", "count of rows"],
)
def test_doubts(read, content, doubt):
    assert doubt in said(read(content)[0])


def sheet_of(text):
    return [[cell.strip() for cell in line.split(",")] for line in text.splitlines()]


def fixed(run, name):
    return [curve.number(name) for each in run for curve in each.curves()]


TABLE = "Vg,Id\n" + BODY
SHEET = [["Vg", "Id"], *cells(VG, ID)]
CONDITIONS = {
    "under each table": (f"{TABLE}Vd = 1 V\n{TABLE}Vd = 2 V\n", "vd", [1, 2]),
    "spelt two ways": (f"Vds = 1\n{TABLE}Vd = 2\n{TABLE}Vds = 3\n{TABLE}", "vd", [1, 2, 3]),
    "two for one table": (f"Vd_lin = 1 V\nVd_sat = 9 V\n{TABLE}", "vd", [None]),
    "of an unused column": ("Vg,Id,gm (Vd = 9 V)\n" + lines(VG, ID, 1), "vd", [None]),
    "after a dash": ("Vg,Drain Current (A) - VDS = -6 V\n" + BODY, "vd", [-6]),
    "bare, under the units": ("Vg,Id,Id\nV,A,A\n,1 V,2 V\n" + lines(VG, ID, ID), "vd", [1, 2]),
    "names of sheets": ({"Vd=1V": SHEET, "Vd=2V": SHEET}, "vd", [1, 2]),
    "temperatures above": (
        "300 K,,350 K,\nV,I,V,I\n" + lines(V, I_DIODE, V, I_DIODE),
        "temperature",
        [300, 350],
    ),
    "lengths": ("Vg,Id (L=1um),Id (L=2um)\n" + lines(VG, ID, ID), "length", [1e-6, 2e-6]),
    "frequencies alone": ("V,1kHz,1MHz\n" + lines(V_MOS, C_MOS, C_MOS), "f", [1e3, 1e6]),
    "frequencies at each bias": (
        "V,f,C\n" + lines(V_MOS.repeat(7), [10**n for n in range(7)] * 21, C_MOS.repeat(7)),
        "f",
        [10**n for n in range(7)],
    ),
    "a stepped second gate": (
        "Vtg,Vbg,Vd,Id\n" + lines(VG, 0, 1, ID) + lines(VG, 9, 1, ID),
        "vd",
        [1, 1],
    ),
    "PyMeasure's escapes": (
        TEXTS["pymeasure"].replace("VG end: 8 V", r"Channel length: 20 \xb5m"),
        "length",
        [20e-6],
    ),
    "EasyEXPERT in a workbook": ({"A3": sheet_of(TEXTS["easyexpert"])}, "vd", [0.1]),
    "EasyEXPERT, p-channel": (
        easyexpert({"Name": "Vd, Polarity", "Value": "0.1, -1"}, "Vgate, Idrain", (-VG, -ID)),
        "vd",
        [-0.1],
    ),
    "a wide transistor": (TEXTS["mdm"].replace("10.00u", "8.000m"), "width", [0.016, 0.016]),
}


@pytest.mark.parametrize("layout", CONDITIONS)
def test_each_curve_gets_its_own_conditions(read, layout):
    content, name, expected = CONDITIONS[layout]
    run = read(content)
    assert all(each.kind for each in run)
    assert fixed(run, name) == expected


DIODES = {
    "a source meter's names": "Source Voltage (V),Measured Current (A)\n" + lines(V, I_DIODE),
    "a forced current": "Source Current (A),Measured Voltage (V)\n" + lines(I_DIODE, V),
    "behind a resistor": "Vs,Vd,Id\n" + lines(V + 1e3 * I_DIODE, V, I_DIODE),
    "with the cathode's current": "va,ia,ic\n" + lines(V, I_DIODE, -I_DIODE),
    "dark": "Voltage,Dark current\n" + lines(V, I_DIODE),
    "read at ground": easyexpert(
        channels("V1, V2", "VAR1, CONST", "0, 0"), "V1, I2", (V, -I_DIODE)
    ),
}


@pytest.mark.parametrize("layout", DIODES)
def test_diode(read, layout):
    (curve,) = read(DIODES[layout])
    assert_holds(curve, "diode", v=V, i=I_DIODE)


def test_a_source_meters_flags(read):
    flags = ["F"] * 19 + ["T"] * 2
    (curve,) = read(
        "Reading,Unit,Value,Unit,Source Limit\n" + lines(I_DIODE, "Amp DC", V, "Volt DC", flags)
    )
    assert curve.status.tolist() == [0] * 19 + [COMPLIANCE] * 2


def test_a_swept_substrate_gives_minus_the_gate_voltage(read):
    text = "Vsub,C\n" + lines(-V_MOS, C_MOS)
    assert_holds(read(text)[0], "mos-cv", v=V_MOS)
    assert "negated" in said(read(text)[0])
    assert_holds(read(text, {"column.v": "Vsub"})[0], "mos-cv", v=-V_MOS)


def test_capacitance_unit_beside_its_formulas(read):
    text = "Cp_DB,Gp_DB,DCV_DB,F_DB,CVU1S,RS,COX\n"
    (curve,) = read(text + lines(C_MOS, 1e-6, V_MOS, 1e6, "0x02", padded(10), padded(1e-10)))
    assert_holds(curve, "mos-cv", v=V_MOS, c=C_MOS, g=1e-6, f=1e6)


def test_the_latest_of_appended_runs_has_its_settings(read):
    settings = []
    for title, level in (("Append 1", 2), ("Initial Run", 1)):
        settings += keithley_settings(title, {"Drain": ("Voltage Bias", level, "", "", 0.1)}, False)
    settings[1] += ["", "Latest Run"]
    data = [["GateV", "DrainI"], *cells(VG, ID)]
    assert fixed(read({"Data": data, "Settings": settings, "Append1": data}), "vd") == [1, 2]


def test_collector_curves_with_the_base_voltage_read(read):
    current, base = 1e-4 * np.tanh(VD), 0.75 - 0.1 * np.exp(-VD / 3)
    (curve,) = read(
        mdm(
            ["vc V C GROUND SMU1 0.1 LIN 1 0 10 21 0.5", "ib I B GROUND SMU2 2 CON 1u"],
            ["ic I C GROUND SMU1 M", "vb V B GROUND SMU2 M"],
            "vc ic vb",
            [({"ib": 1e-6}, (VD, current, base))],
        )
    )
    assert_holds(curve, "collector", vs=VD, vb=base, **{"is": current})


@pytest.mark.parametrize("name", ["Vbe", "Vb"])
def test_a_forced_base_does_not_pass_for_the_swept_terminal(read, name):
    current, base = 1e-4 * np.tanh(VD), 0.7 + 0.004 * VD
    (curve,) = read(f"Vce,Ic,Ib,{name}\n" + lines(VD, current, 1e-6, base))
    assert curve.kind == "collector" and curve["vs"] == pytest.approx(VD)


@pytest.mark.parametrize("row", ["Vd,0.1,5", "Vd=,0.1 V,5 V", "Vd (mV),100,5000"])
@pytest.mark.parametrize("header", ["Vg,Id,Id\n{}\n", "{}\nVg,Id,Id\n"])
def test_a_row_of_biases_that_is_named_once(read, header, row):
    (family,) = read(header.format(row) + lines(VG, ID, 2 * ID))
    assert list(family["vd"]) == [0.1] * len(VG) + [5] * len(VG)


@pytest.mark.parametrize("header", ["Vg,Id,Ig\nVd,0,5\n", "Vd,0,5\nVg,Id,Ig\n"])
def test_a_start_and_a_stop_are_no_row_of_biases(read, header):
    (curve,) = read(header + lines(VG, ID, 1e-12))
    assert len(curve) == len(VG) and "vd" not in curve and "vd" not in curve.conditions


@pytest.mark.parametrize(
    ("names", "scale"),
    [
        ("Id_A,Id_B", 1),
        ("Id A (uA),Id B (uA)", 1e6),
        ("Id dev1,Id dev2", 1),
        ("Id_sample_1 (nA),Id_sample_2 (nA)", 1e9),
        ("Id (DUT 1),Id (DUT 2)", 1),
    ],
)
def test_currents_told_apart_by_a_letter_or_a_label(read, names, scale):
    (family,) = read(f"Vg,{names}\n" + lines(VG, scale * ID, 2 * scale * ID))
    assert family["id"] == pytest.approx([*ID, *2 * ID], rel=1e-9, abs=0)


def test_an_empty_column_is_named_as_the_cause(read):
    (table,) = read("Vg,Id\n" + lines(VG, ""))
    assert table.kind is None and "'Id' (it holds no number)" in said(table)


def test_labview_names_nothing(read):
    header = {"Channels": 2, "X0": "0", "Delta_X": "1"}
    (swept,) = read(lvm((header, "X_Value\tDrain current", (VG, ID))))
    assert swept.kind is None
    (curve,) = read(lvm((header, "X_Value\tUntitled\tUntitled 1", ("", VG, ID))), kind="transfer")
    assert_holds(curve, "transfer", vg=VG, id=ID)
    assert "Untitled as vg" in said(curve)


def test_many_curves_of_one_length_do_not_hide_the_separator(read):
    (family,) = read("Vg,Id\n" + (lines(VG[:4], ID[:4]) + "\n") * 400)
    assert_holds(family, "transfer", vg=np.tile(VG[:4], 400))


def test_mixed_line_ends(read):
    assert_holds(read("Vg,Id\r\n" + BODY.replace("\n", "\r", 9))[0], "transfer", vg=VG, id=ID)
