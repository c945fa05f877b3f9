"""What is written once, or once for each curve, reaches the right curves."""

import pytest

from tests.storage.made import ID, ID_OUTPUT, VD, VG, lines

TWO_TABLES = "Vg (V),Id (A),,Vg (V),Id (A)\n" + lines(VG, ID, "", VG, 2 * ID)


def curves(run):
    return [curve for measurement in run for curve in measurement.curves()]


def same(values):
    return pytest.approx(values, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("row", "key", "values"),
    [
        ("Area (cm2),0.1,,Area (cm2),0.2", "area", [1e-5, 2e-5]),
        ("Area = 0.1 cm2,,,Area = 0.2 cm2,", "area", [1e-5, 2e-5]),
        ("Vd (V),0.1,,Vd (V),1", "vd", [0.1, 1]),
        ("Vd: 0.1 V,,,Vd: 1 V,", "vd", [0.1, 1]),
        ("Temperature (K),250,,Temperature (K),350", "temperature", [250, 350]),
        ("Vd = 0.1 V,,,Vd = 1 V,\nL = 10 um,,,L = 20 um,", "length", [1e-5, 2e-5]),
        ("L = 10 um,,,L = 20 um,\nVd = 0.1 V,,,Vd = 1 V,", "vd", [0.1, 1]),
        ("L,10,um,L,20,um", "length", [1e-5, 2e-5]),
    ],
)
def test_each_table_has_the_note_above_it(read, row, key, values):
    found = curves(read(f"{row}\n{TWO_TABLES}"))
    assert [{**curve.device, **curve.conditions}[key] for curve in found] == same(values)
    assert not found[0].warnings


@pytest.mark.parametrize("notes", ["# Vd = 0.1 V\n# Vd = 5 V", "Vds,100 mV\nDrain voltage,5 V"])
def test_notes_that_disagree_are_warned_of(read, notes):
    (curve,) = read(f"{notes}\nVg,Id\n" + lines(VG, ID))
    assert curve.conditions["vd"] == 5
    assert "The notes give vd as" in curve.warnings[0]


def test_notes_that_agree_are_not(read):
    notes = "# L = 10 um\n# length = 0.01 mm\n# T = 300 K\n# T = 300.2 K\n# Vd = - 5 V\n"
    (curve,) = read(notes + "Vg,Id\n" + lines(VG, ID))
    assert not curve.warnings and curve.conditions == {"temperature": 300.2, "vd": -5}


@pytest.mark.parametrize(
    "text",
    [
        "Vg,Id,Id\nV,mA,\n,Vd=1V,Vd=2V\n" + lines(VG, 1e3 * ID, 2e3 * ID),
        f"Vd=1\nVg,Id\nV,mA\n{lines(VG, 1e3 * ID)}\nVd=2\nVg,Id\n{lines(VG, 2e3 * ID)}",
    ],
    ids=["beside", "below"],
)
def test_a_unit_that_is_written_once(read, text):
    _, second = curves(read(text))
    assert second["id"] == same(2 * ID)
    assert "taken to be in mA" in second.warnings[0]


def test_a_name_in_a_merged_cell_spans_its_biases(read):
    header = "Vd (V),Id (mA),,\n,Vg=1V,Vg=2V,Vg=3V\n"
    found = curves(read(header + lines(VD, *(k * 1e3 * ID_OUTPUT for k in (1, 2, 3)))))
    assert [curve.conditions["vg"] for curve in found] == [1, 2, 3]
    assert found[2]["id"] == same(3 * ID_OUTPUT)


@pytest.mark.parametrize("biases", [",Vd = 0.1 V,,Vd = 5 V,\n", ",,Vd = 0.1 V,,Vd = 5 V\n"])
@pytest.mark.parametrize("step", [1, -1], ids=["below", "above"])
def test_one_bias_for_each_pair_of_columns(read, biases, step):
    header = "".join(["Vg,Id,Ig,Id,Ig\n", biases][::step])
    low, high = curves(read(header + lines(VG, ID, 1e-12, 9 * ID, 2e-12)))
    assert (low.conditions["vd"], high.conditions["vd"]) == (0.1, 5)
    assert [*low["id"], *high["id"]] == same([*ID, *9 * ID])
    assert [low["ig"][0], high["ig"][0]] == [1e-12, 2e-12]


@pytest.mark.parametrize("names", [["1C2", "1D2", "1E2"], ["1.1", "1.10", "007", "7"]])
@pytest.mark.parametrize("sweeps", [1, 500])
def test_names_that_look_like_numbers_stay_as_written(read, names, sweeps):
    run = read("Device,Vg,Id\n" + "".join(lines(name, VG, ID) * sweeps for name in names))
    assert [(each.name, len(each)) for each in run] == [(n, sweeps * len(VG)) for n in names]


def test_a_device_number_written_as_a_float(read):
    run = read("Device,Vg,Id\n" + lines("1.000E+00", VG, ID) + lines("2.0", VG, ID))
    assert [each.name for each in run] == ["1", "2"]


def test_biases_under_groups_of_unlike_width(read):
    header = "Vg,Id,Note,Ig,Id,Ig\n,Vd = 0.1 V,,,Vd = 5 V,\n"
    found = curves(read(header + lines(VG, ID, "", 1e-12, 9 * ID, 2e-12)))
    assert [(c.conditions["vd"], c["ig"][0]) for c in found] == [(0.1, 1e-12), (5, 2e-12)]
    assert found[1]["id"] == same(9 * ID)
