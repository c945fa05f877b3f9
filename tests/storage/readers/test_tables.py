"""Tables as people and their own programs write them."""

import numpy as np
import pytest

from semibench import InputError
from semibench.status import COMPLIANCE, OVERFLOW
from tests.storage.made import (
    C_MOS,
    I_DIODE,
    ID,
    ID_OUTPUT,
    V_MOS,
    VD,
    VG,
    F,
    T,
    V,
    Z,
    assert_holds,
    cells,
    lines,
    padded,
    said,
)

BODY = lines(VG, ID)
MICRO = "Vg (V),Id (µA)\n" + lines(VG, ID * 1e6)
COUNT = np.arange(1, 22)
ONE_CURVE = {
    "standard names": "vg,id\n" + BODY,
    "words": "GATE VOLTAGE,drain_current\n" + BODY,
    "subscripts and bars": "V_GS [V],|I_DS| [A]\n" + BODY,
    "unit after a slash": "Vg/mV,Id/nA\n" + lines(VG * 1e3, ID * 1e9),
    "unit after an underscore": "vg_V,id_uA\n" + lines(VG, ID * 1e6),
    "power of ten": "Vg,Id (1e-6 A)\n" + lines(VG, ID * 1e6),
    "row of units": "No.\tVG\tID\n\tV\tmA\n" + lines(COUNT, VG, ID * 1e3, separator="\t"),
    "prefix on the value": "Vg,Id\n" + lines(VG, [f"{x * 1e9:.9g}n" for x in ID]),
    "unit on the value": "Vg Id\n"
    + lines([f"{x} V" for x in VG], [f"{x * 1e6:.9g} µA" for x in ID], separator=" "),
    "nodes": "v(g)\ti(vd)\n" + lines(VG, ID, separator="\t"),
    "cp1252": MICRO.encode("cp1252"),
    "Shift JIS": MICRO.replace("µ", "μ").encode("cp932"),
    "DOS": MICRO.encode("cp850") + b"\x1a",
    "UTF-16 without a mark": MICRO.encode("utf-16-le"),
    "title with a comma": "Wafer 3, second try\n\nVg,Id\n" + BODY + "\nEnd of data\n",
    "header in a comment": "# measured today\n# vg id\n" + lines(VG, ID, separator=" "),
    "separator hint": "sep=;\nVg;Id\n" + lines(VG, ID, separator=";"),
    "line break in a header": '"Vg\n(V)","Id\n(A)"\n' + BODY,
    "quoted decimal commas": "Vg,Id\n"
    + lines(VG, ID, separator='";"', before='"', after='"').replace(".", ",").replace(";", ","),
    "Markdown": "| Vg | Id |\n|---|---|\n"
    + lines(VG, ID, separator=" | ", before="| ", after=" |"),
    "row counter called ID": "ID,Vg,Ids\n" + lines(COUNT, VG, ID),
    "header on each page": f"Vg,Id\n{lines(VG[:9], ID[:9])}Vg,Id\n{lines(VG[9:], ID[9:])}",
    "results below": f"Vg,Id\n{BODY}Total,1e-4\nSlope,1.9\n",
    "pandas index": ",vg,id\n" + lines(COUNT - 1, VG, ID),
    "R row names": "vg id\n" + lines(COUNT, VG, ID, separator=" "),
    "time stamps": "when,vg,id\n" + lines([f"2024-01-01 10:00:{n:02}" for n in COUNT], VG, ID),
    "tabs, and spaces in a label": "device\tvg\tid\n" + lines("die 1", VG, ID, separator="\t"),
    "derived columns": "Vg,Id,sqrt(Id),abs(Id),Id std (A)\n" + lines(VG, ID, ID**0.5, ID, ID / 9),
    "typographic minus": "Vg,Id\n" + BODY.replace("-", "−"),
    "accounting format": "Vg,Id\n" + lines([f"({-x})" if x < 0 else x for x in VG], ID),
    "rows for columns": lines(["Vg", "Id"], *zip(VG, ID, strict=True)),
    "sheet": {"Cover": [["Our TFTs"]], "Data": [[], ["", "Vg", "Id"], *cells("", VG, ID)]},
    "CSV pasted into one column": {"Data": [[line] for line in MICRO.splitlines()]},
}


@pytest.mark.parametrize("layout", ONE_CURVE)
def test_one_transfer_curve_in_any_layout(read, layout):
    (curve,) = read(ONE_CURVE[layout])
    assert_holds(curve, "transfer", vg=VG, id=ID)
    assert curve.warnings == ()


TWO = ID, 2 * ID
FAMILIES = {
    "long form": "vd,vg,id\n" + lines(1, VG, ID) + lines(2, VG, 2 * ID),
    "turn about": "vd,vg,id\n" + lines([1, 2] * 21, np.repeat(VG, 2), np.ravel(TWO, "F")),
    "repeated groups": "Vg,Vd,Id,Vg,Vd,Id\n" + lines(VG, 1, ID, VG, 2, 2 * ID),
    "groups from pandas": "Vg,Vd,Id,Vg.1,Vd.1,Id.1\n" + lines(VG, 1, ID, VG, 2, 2 * ID),
    "bias in the header": "Vg,Id (Vd = 1 V),Id (Vd = 2 V)\n" + lines(VG, *TWO),
    "only the bias": "Vg,Vd=1V,Vd=2V\n" + lines(VG, *TWO),
    "Origin": "Vg\tId\tId\nV\tA\tA\n\tVd = 1 V\tVd = 2 V\n" + lines(VG, *TWO, separator="\t"),
    "merged cells above": "Vd = 1 V,,Vd = 2 V,\nVg,Id,Vg,Id\n" + lines(VG, ID, VG, 2 * ID),
    "blocks": "".join(f"Vd = {n} V\nVg,Id\n{lines(VG, n * ID)}\n" for n in (1, 2)),
    "blocks under comments": "Vg,Id\n"
    + "".join(f"# vd = {n}\n{lines(VG, n * ID)}" for n in (1, 2)),
    "sheets": {f"S{n}": [["Vd (V)", n], ["Vg", "Id"], *cells(VG, n * ID)] for n in (1, 2)},
}


@pytest.mark.parametrize("layout", FAMILIES)
def test_a_family_in_any_layout(read, layout):
    curves = [curve for each in read(FAMILIES[layout]) for curve in each.curves()]
    assert [curve.conditions["vd"] for curve in curves] == [1, 2]
    for curve, current in zip(curves, TWO, strict=True):
        assert_holds(curve, "transfer", vg=VG, id=current)
        assert curve.warnings == ()


LIT = 1e2 * I_DIODE - 0.03
Y = 1 / Z
POLAR = lines(F, abs(Z), np.angle(Z, deg=True))
SPECTRUM = {"f": F, "z_real": Z.real, "z_imag": Z.imag}
CP = Y.imag / (2 * np.pi * F)
MOS = {"v": V_MOS, "c": C_MOS, "g": 1e-6}
LOSS = 1e-6 / (2e6 * np.pi * C_MOS)
KINDS = [
    ("Vds,Ids\n" + lines(VD, ID_OUTPUT), "output", {"vd": VD, "id": ID_OUTPUT}),
    ("U/V,I/mA\n" + lines(V, I_DIODE * 1e3), "diode", {"v": V, "i": I_DIODE}),
    ("V1,I1\n" + lines(V, I_DIODE), "diode", {"v": V, "i": I_DIODE}),
    ("SMU-1 Voltage (V),SMU-1 Current (A)\n" + lines(V, I_DIODE), "diode", {"i": I_DIODE}),
    ("Reading,Unit,Value,Unit\n" + lines(I_DIODE, "Amp DC", V, "Volt DC"), "diode", {"v": V}),
    ("Voltage,Current\n" + lines(V, -LIT), "solar", {"i": -LIT}),
    ("# area = 0.5 cm2\nV,J (mA cm-2)\n" + lines(V, LIT * 2e3), "solar", {"i": LIT}),
    ("# W = 20 um\nVg,Id (uA/um)\n" + lines(VG, ID * 5e4), "transfer", {"id": ID}),
    ("A title,\n\nv,c\n" + lines(V_MOS, C_MOS), "mos-cv", {"c": C_MOS}),
    ("Bias,Cp (pF),G (uS)\n" + lines(V_MOS, C_MOS * 1e12, 1), "mos-cv", MOS),
    ("Bias,Cp,Rp (MOhm)\n" + lines(V_MOS, C_MOS, 1), "mos-cv", MOS),
    ("Frequency: 1 MHz\nBias,Cp,D\n" + lines(V_MOS, C_MOS, LOSS), "mos-cv", MOS),
    ("Bias,Cs,D,f\n" + lines(V_MOS, C_MOS * (1 + LOSS**2), LOSS, 1e6), "mos-cv", MOS),
    ("V,C\n" + lines(-VD, 1e-11 / np.sqrt(0.8 + VD)), "junction-cv", {"v": -VD}),
    ("Freq/Hz,Z'/ohm,Z\"/ohm\n" + lines(F, Z.real, Z.imag), "impedance", SPECTRUM),
    ("freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm\n" + lines(F, Z.real, -Z.imag), "impedance", SPECTRUM),
    ("f (kHz),R (Ohm),X (Ohm)\n" + lines(F / 1e3, Z.real, Z.imag), "impedance", SPECTRUM),
    ("Frequency,|Z|,Phase (deg)\n" + POLAR, "impedance", SPECTRUM),
    ("f,Cp,Rp\n" + lines(F, CP, 1 / Y.real), "impedance", SPECTRUM),
    ("Stress time (h),ΔVth (mV)\n" + lines(T, T**0.3), "stress", {"t": T * 3600}),
    ("t,Vth\n" + lines(T, 1 + COUNT / 64), "stress", {"dvt": (COUNT - 1) / 64}),
    ("t,vg,id\n" + lines(COUNT * 1e-5, np.clip(VG, 0, 5), ID), "transient", {"id": ID}),
    ("t,vg,id\n" + lines(COUNT * 0.1, VG, ID), "transfer", {"id": ID}),
    ("Vce,Ic,Ib\n" + lines(VD, ID_OUTPUT, 1e-8), "collector", {"vs": VD, "is": ID_OUTPUT}),
]


@pytest.mark.parametrize(("text", "kind", "columns"), KINDS, ids=[each[0][:14] for each in KINDS])
def test_kind_and_standard_columns(read, text, kind, columns):
    (curve,) = read(text)
    assert_holds(curve, kind, **columns)
    assert curve.warnings == ()


@pytest.mark.parametrize(
    "notes",
    [
        "# width = 100 um\n# length = 2e-5\n# vd = 50 mV\n",
        "W = 100 µm, L = 20 µm, Vds = 0.05V\n",
        "W/L = 100/20 um\nDrain voltage: 0.05 V\n",
        "Channel width (mm),0.1\nChannel length (um),20\nVd,50,mV\n",
        "W (um),L (um),Vd (V)\n100,20,0.05\n\n",
    ],
)
def test_notes_above_the_data(read, notes):
    (curve,) = read(f"{notes}Vg,Id\n{BODY}")
    assert (curve.device, curve.conditions) == ({"width": 1e-4, "length": 2e-5}, {"vd": 0.05})


@pytest.mark.parametrize("after", ["", ",", ",checked"])
def test_results_beside_the_data_give_the_units_that_the_header_lacks(read, after):
    beside = padded(60, 0.5), padded("Jsc (mA/cm²)", "Cell Area (cm²)")
    (cell,) = read(
        f"V,J,I,Value,Label{after}\n" + lines(V, LIT * 2e3, LIT * 1e3, *beside, after=after)
    )
    assert_holds(cell, "solar", i=LIT)


def test_frequency_and_temperature_in_a_header(read):
    sweeps = read("V,C_1kHz,C_1MHz\n" + lines(V_MOS, C_MOS, C_MOS * 0.9))[0].curves()
    assert [curve.conditions["f"] for curve in sweeps] == [1e3, 1e6]
    sweeps = read("V,I (300 K),I (85 °C)\n" + lines(V, I_DIODE, I_DIODE * 9))[0].curves()
    assert [curve.conditions["temperature"] for curve in sweeps] == [300, 358.15]


def test_a_value_for_each_column_is_not_taken_for_all(read):
    (family,) = read("Vd (V),1,2\nVg,Id,Id\n" + lines(VG, *TWO))
    assert [curve.conditions for curve in family.curves()] == [{"vd": 1}, {"vd": 2}]


def test_devices_in_one_table(read):
    run = read(
        "device,L (um),vg,id\n" + lines("A", 10, VG, ID) + lines(padded("B"), 20, VG, ID / 2)
    )
    assert [(each.name, each.device["length"]) for each in run] == [("A", 1e-5), ("B", 2e-5)]
    assert_holds(run["B"], "transfer", id=ID / 2)


@pytest.mark.parametrize("names", [("8A", "8F", "8m"), ("#1", "#2"), ("1", "2", "2b")])
def test_names_that_look_like_numbers_or_comments(read, names):
    run = read("device,vg,id\n" + "".join(lines(name, VG, ID) for name in names))
    assert [(each.name, len(each), each.warnings) for each in run] == [(n, 21, ()) for n in names]


def test_different_tables_side_by_side(read):
    transfer, output = read("Vg,Id,,Vd,Id\n" + lines(VG, ID, "", VD, ID_OUTPUT))
    assert_holds(transfer, "transfer", vg=VG, id=ID)
    assert_holds(output, "output", vd=VD, id=ID_OUTPUT)


def test_a_t_that_stays_put_is_a_temperature(read):
    (family,) = read("T,V,I\n" + lines(300, V, I_DIODE) + lines(350, V, 9 * I_DIODE))
    assert [curve.conditions["temperature"] for curve in family.curves()] == [300, 350]


def test_a_column_without_readings_is_named(read):
    (table,) = read("vg,id\n" + lines(VG, "nan"))
    assert table.kind is None
    assert "'id (as written)'" in said(table)


def test_repeated_readings_stay_one_curve(read):
    (curve,) = read("Vg,Id\n" + lines(np.repeat(VG, 3), np.repeat(ID, 3)))[0].curves()
    assert len(curve) == 63


@pytest.mark.parametrize(
    ("marker", "status"),
    [
        *((blank, 0) for blank in ("", "#REF", "#DIV/0!", "NaN", "--", "n/a")),
        *((over, OVERFLOW) for over in ("9.91E+37", "7E+22", "OVERFLOW", "inf", "1.#INF")),
    ],
)
@pytest.mark.parametrize("row", [0, 9, 20])
def test_markers_keep_their_row(read, marker, status, row):
    (curve,) = read("Vg,Id\n" + lines(VG, [*ID[:row], marker, *ID[row + 1 :]]))
    assert_holds(curve, "transfer", vg=VG, id=np.where(row == COUNT - 1, np.nan, ID))
    assert (curve.status[row], curve.status.sum(), curve.warnings) == (status, status, ())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_plateau_is_compliance(read, sign):
    text = "Vg,Id\n" + lines(sign * VG, sign * np.minimum(ID, 3e-6))
    (curve,) = read(text)
    assert np.array_equal(curve.status == COMPLIANCE, ID > 3e-6)
    assert "3 uA" in said(curve)
    assert not read(text, {"compliance": "none"})[0].status.any()


def test_saturation_is_no_compliance(read):
    assert not read("Vd,Id\n" + lines(VD, 1e-6 * np.tanh(VD)))[0].status.any()


UNSETTLED = [
    ("Vg,Id\n" + lines(VG, ID * 1e9), "--set unit.id=", {"unit.id": "nA"}),
    ("Vg,Id (a.u.)\n" + lines(VG, ID * 1e3), "--set unit.id=", {"unit.id": "mA"}),
    ("a,b\n" + BODY, "--set column.vg=1", {"column.vg": "A", "column.id": "b"}),
    (lines(ID, VG), "--set column.vg=1", {"column.vg": "2", "column.id": "1"}),
    ("Vbg,Vtg,Id\n" + lines(-VG / 2, VG, ID), "column.vg=Vtg", {"column.vg": "Vtg"}),
]


@pytest.mark.parametrize(("text", "advice", "settings"), UNSETTLED, ids=range(len(UNSETTLED)))
def test_an_ambiguity_names_the_setting_that_settles_it(read, text, advice, settings):
    (table,) = read(text)
    assert (table.kind, len(table)) == (None, 21)
    assert advice in said(table)
    (curve,) = read(text, settings)
    assert_holds(curve, "transfer", vg=VG, id=ID)
    assert curve.warnings == ()


CHANNELS = "CH1 Voltage,CH1 Current,CH2 Voltage,CH2 Current\n" + lines(VG, ID / 1e5, 0.1, ID)


@pytest.mark.parametrize(
    ("text", "kind", "warning"),
    [
        (BODY, "transfer", "column 1 as vg"),
        (CHANNELS, None, "CH1 Voltage as vg"),
        ("Vg,Id (1 V),Id (2 V)\n" + lines(VG, *TWO), None, "taken as vd"),
        ("Vg,Id\n" + lines(VG, ID * 1e6), None, "--set unit.id=mA"),
        ("Vg,Id (MA)\n" + BODY, None, "read as mA"),
        ("Vg,Is\n" + lines(VG, -ID), None, "minus the source current"),
        ("Vg,Id (uA/um)\n" + BODY, None, "--set width"),
        ("length: 20\nVg,Id\n" + BODY, None, "--set length"),
        ("Temperature: 25\nVg,Id\n" + BODY, None, "--set temperature"),
    ],
    ids=range(9),
)
def test_a_guess_is_never_silent(read, text, kind, warning):
    (curve,) = read(text, kind=kind)
    assert curve.kind == "transfer"
    assert warning in said(curve)


def test_a_guessed_code_page_is_announced(read):
    content = f"Sample: 薄膜晶体管\nVg,Id\n{BODY}".encode("gbk")
    assert "--set encoding" in read(content).warnings[0]
    run = read(content, {"encoding": "gbk"})
    assert (run[0].device, run.warnings) == ({"name": "薄膜晶体管"}, ())


def test_naming_the_channels_silences_the_guess(read):
    (curve,) = read(CHANNELS, {"column.vg": "CH1 Voltage", "column.id": "CH2 Current"})
    assert_holds(curve, "transfer", vg=VG, id=ID, vd=0.1, ig=ID / 1e5)
    assert curve.warnings == ()


def test_a_comma_before_three_digits_is_asked_about(read):
    text = "V (mV);I (uA)\n100;1,234\n200;2,468\n300;3,702\n"
    with pytest.raises(InputError, match=r"line 2: '1,234' may mean .* --set decimal=comma"):
        read(text)
    assert read(text, {"decimal": "comma"})[0]["i"][0] == pytest.approx(1.234e-6)
    assert read(text, {"decimal": "point"})[0]["i"][0] == pytest.approx(1.234e-3)
    assert read(text + "400;4,9\n")[0]["i"][0] == pytest.approx(1.234e-6)


def test_commas_that_are_both_separator_and_decimal_sign_are_refused(read):
    with pytest.raises(InputError, match="both as separator and as decimal sign"):
        read("Vg,Id\n" + "".join(f"{n},5,{n},2e-06\n" for n in range(9)))


def test_settings_override_the_file_but_do_not_flatten_a_family(read):
    given = {"length": "5 um", "vd": "3 V"}
    (curve,) = read(f"# length = 2 um\n# vd = 1\nVg,Id\n{BODY}", given)
    assert (curve.device["length"], curve.conditions["vd"]) == (5e-6, 3)
    (family,) = read(FAMILIES["long form"], given)
    assert set(family["vd"]) == {1, 2}
    assert "--set vd was not applied" in said(family)


@pytest.mark.parametrize(
    ("settings", "kind", "message"),
    [
        ({"lenght": "2 um"}, None, "Did you mean 'length'"),
        ({"length": "2 V"}, None, "--set length"),
        ({"column.vg": "Vgg"}, None, "Did you mean 'Vg'"),
        ({"column.vg": "1", "column.id": "1"}, None, "given for two quantities"),
        ({"unit.id": "pF"}, None, "not a unit of id"),
        ({"encoding": "latin-99"}, None, "not a text encoding"),
        ({}, "transfers", "Did you mean 'transfer'"),
        ({}, "mos-cv", "--set column.c=HEADER"),
    ],
)
def test_a_wrong_setting_is_refused(read, settings, kind, message):
    with pytest.raises(InputError, match=message):
        read("Vg,Id\n" + BODY, settings, kind)
