"""Headers and layouts that once were misread or refused."""

import numpy as np
import pytest

from tests.storage.made import I_DIODE, ID, ID_OUTPUT, VD, VG, F, T, V, Z, assert_holds, lines, said

REVERSE = np.linspace(-4, 0, 21)
C = 3.5e-11 / np.sqrt(1 - REVERSE / 0.7)
SHIFT = 0.01 * T**0.3
TRANSFER = "transfer", {"vg": VG, "id": ID}
JUNCTION = "junction-cv", {"v": REVERSE, "c": C}
SPECTRUM = "impedance", {"f": F, "z_real": Z.real, "z_imag": Z.imag}
STRESS = "stress", {"t": T, "dvt": SHIFT}
TABLES = {
    "Vg,Id (E-6 A)": ((VG, ID * 1e6), *TRANSFER),
    "V\\-(GS),I\\-(DS)": ((VG, ID), *TRANSFER),
    "Vg.V.,Id.uA.": ((VG, ID * 1e6), *TRANSFER),
    "Gatespannung [V],Courant de drain (nA)": ((VG, ID * 1e9), *TRANSFER),
    "Vg,log10(Id)": ((VG, np.log10(ID)), *TRANSFER),
    "Vg,log|Id|,Id": ((VG, np.log10(ID).round(), ID), *TRANSFER),
    "Vg,Id": (([f"NSDCV{x:+.4E}" for x in VG], [f"NMDCI{x:+.4E}" for x in ID]), *TRANSFER),
    "V,1/C² (1/pF²)": ((REVERSE, (C * 1e12) ** -2), *JUNCTION),
    "Reverse bias (V),1/C^2,C": ((REVERSE, C**-2, C), *JUNCTION),
    "f = 1 MHz\nV,|Z|,Theta (deg)": ((REVERSE, 1 / (2e6 * np.pi * C), -90), *JUNCTION),
    "omega,Zre,Zim": ((2 * np.pi * F, Z.real, Z.imag), *SPECTRUM),
    "f,G (mS),B (mS)": ((F, (1e3 / Z).real, (1e3 / Z).imag), *SPECTRUM),
    "Time (days),Delta Vth": ((T / 86400, SHIFT), *STRESS),
    "hours,dVt": ((T / 3600, SHIFT), *STRESS),
    "Area [mm^2]\t10\nV,J (A/cm2)": ((V, I_DIODE * 10), "diode", {"v": V, "i": I_DIODE}),
}


@pytest.mark.parametrize("header", TABLES)
def test_the_table_is_read_in_si_and_without_a_doubt(read, header):
    written, kind, columns = TABLES[header]
    (curve,) = read(f"{header}\n" + lines(*written))
    assert_holds(curve, kind, **columns)
    assert curve.warnings == ()


def test_a_bracket_that_is_not_understood_is_not_passed_over(read):
    assert "'fortnights' is not a known unit" in said(
        read("t (fortnights),dvt\n" + lines(T, SHIFT))[0]
    )
    assert read("f,Z (dB),Phase (deg)\n" + lines(F, 20 * np.log10(abs(Z)), -45))[0].kind is None


@pytest.mark.parametrize(
    "text",
    [
        "Vd\\Vg,2,4\n" + lines(VD, ID_OUTPUT, 2 * ID_OUTPUT),
        "Vd,Id_Vg2V,Id_Vg=4V\n" + lines(VD, ID_OUTPUT, 2 * ID_OUTPUT),
        "vd\tId(M1)\n"
        + "".join(
            f"Step Information: Vg={2 * n}  (Run: {n}/2)\n"
            + lines(VD, n * ID_OUTPUT, separator="\t")
            for n in (1, 2)
        ),
    ],
    ids=["matrix", "joined", "simulator"],
)
def test_the_steps_of_a_family_are_found(read, text):
    curves = [curve for measurement in read(text) for curve in measurement.curves()]
    assert [(c.kind, c.conditions["vg"]) for c in curves] == [("output", 2), ("output", 4)]


def test_conditions_in_a_title_and_in_bare_celsius(read):
    (curve,) = read("Transfer curve at Vds = 0.1 V, sample 3\nVg,Id\n" + lines(VG, ID))
    assert curve.conditions == {"vd": 0.1}
    run = read("t,dvt (85C),dvt (125C)\n" + lines(T, SHIFT, 2 * SHIFT))
    assert [c.conditions["temperature"] for m in run for c in m.curves()] == [358.15, 398.15]


def test_vd_and_id_may_be_a_diodes(read):
    assert_holds(read("Vd,Id\n" + lines(V, I_DIODE))[0], "diode", v=V, i=I_DIODE)
    assert read("Vd,Id\n" + lines(VD, ID_OUTPUT))[0].kind == "output"


@pytest.mark.parametrize(("header", "sign"), [("vb,is,ib", 1), ("vb,id,ib", 1), ("vd,is,ib", -1)])
def test_a_gummel_plot_under_the_standard_names(read, header, sign):
    (curve,) = read(f"{header}\n" + lines(sign * V, I_DIODE, I_DIODE / 50))
    assert_holds(curve, "gummel", vd=-V, **{"is": I_DIODE})


@pytest.mark.parametrize("header", ["vs,is,ib", "vd,id,ib"])
def test_collector_curves_under_the_standard_names(read, header):
    (family,) = read(f"{header}\n" + "".join(lines(VD, n * ID_OUTPUT, n * 2e-7) for n in (1, 2)))
    assert (family.kind, len(family.curves())) == ("collector", 2)


def test_a_bulk_that_only_leaks_is_no_base(read):
    for leak in (1e-12, 1e-7 * np.exp(VD - 10)):
        assert read("vd,id,ib\n" + lines(VD, ID_OUTPUT, leak))[0].kind == "output"


def test_shuffled_rows_are_sorted_into_their_curves(read):
    order = np.random.default_rng(1).permutation(42)
    columns = np.tile(VG, 2), np.repeat([0.1, 1], 21), np.append(ID, 2 * ID)
    low, high = read("vg,vd,id\n" + lines(*(column[order] for column in columns)))[0].curves()
    assert_holds(low, "transfer", vg=VG, id=ID)
    assert_holds(high, "transfer", vg=VG, id=2 * ID)
    assert "sorted by vg" in said(low)
