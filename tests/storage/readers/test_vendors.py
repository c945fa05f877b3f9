"""Each family of instrument files, on readings that the tests make up."""

import numpy as np
import pytest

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
    said,
)
from tests.storage.vendors import (
    GATE,
    LVM_HEADER,
    SIGNAL,
    TEK_BESIDE,
    TEXTS,
    TIME,
    ZPLOT_COLUMNS,
    ZPLOT_NAMES,
    channels,
    easyexpert,
    keithley_settings,
    lvm,
    mdm,
)

SWEEP = ("Voltage Linear Sweep", -2, 8, 0.5, 0.1)


def bias(level, limit=0.1):
    return ("Voltage Bias", level, "N/A", "N/A", limit)


def levels(measurement, name):
    return [curve.conditions[name] for curve in measurement.curves()]


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_the_format_is_told_from_the_content_however_it_was_saved(read, name, encoding, end):
    plain, saved = read(TEXTS[name]), read(TEXTS[name].replace("\n", end).encode(encoding))
    assert plain.format == saved.format == name
    np.testing.assert_equal(dict(saved[0].columns), dict(plain[0].columns))


def test_clarius_runs_each_take_their_own_settings(read):
    limited = np.minimum(3 * ID, 1.5e-5)
    run = read(
        {
            "Run12": [["DrainI", "GateV"], *cells(limited, VG)],
            "Run9": [["DrainI"], *cells(ID)],
            "Calc": [],
            "Settings": keithley_settings("Run9", {"Drain": bias(0.1), "Gate": SWEEP})
            + keithley_settings("Run12", {"Drain": bias(0.3, 1.5e-5), "Gate": SWEEP}),
        }
    )
    assert [(each.name, each.conditions, each.warnings) for each in run] == [
        ("Run12", {"vd": 0.3}, ()),
        ("Run9", {"vd": 0.1}, ()),
    ]
    assert_holds(run["Run9"], "transfer", vg=VG, id=ID)
    assert "rebuilt" in run["Run9"].origins["vg"]
    assert np.array_equal(run["Run12"].status == COMPLIANCE, limited == 1.5e-5)


def test_kite_steps_and_appended_runs(read):
    terminals = {"Drain": ("Voltage Sweep", 0, 10, 0.5, 0.1), "Gate": ("Voltage Step", 2, 5, 3, 1)}
    names = ["DrainI(1)", "DrainV(1)", "DrainI(2)", "DrainV(2)"]
    data = [names, *cells(ID_OUTPUT, VD, 4 * ID_OUTPUT, VD)]
    settings = keithley_settings("Latest Run", terminals, clarius=False)
    run = read({"Data": data, "Calc": [], "Settings": settings, "Append1": data})
    assert [(each.kind, levels(each, "vg")) for each in run] == [("output", [2, 5])] * 2


def test_kite_text_with_a_time_for_each_terminal(read):
    names = "Time({0}),DrainI({0}),DrainV({0}),Time({0}),GateV({0})"
    body = lines(VD + 20, 4 * ID_OUTPUT, VD, VD + 20.001, 5, "", VD, ID_OUTPUT, VD, VD + 0.001, 2)
    (family,) = read(f"{names.format(3)},,{names.format(1)}\n{body}")
    assert (family.kind, levels(family, "vg"), family.warnings) == ("output", [2, 5], ())


def test_clarius_capacitance(read):
    names = ["Cp_AB", "Gp_AB", "DCV_AB", "F_AB", "CVU1S"]
    data = [names, *cells(C_MOS, 1e-7, V_MOS, 1e6, "0000000A")]
    settings = keithley_settings("Run1", {"A": ("CVU Voltage Sweep", -3, 3, 0.3, "N/A")})
    for content in ({"Run1": data, "Settings": settings}, lines(*zip(*data, strict=True))):
        run = read(content)
        assert_holds(run[0], "mos-cv", v=V_MOS, c=C_MOS, g=1e-7, f=1e6)
        assert (run.format, run[0].warnings, len(run[0].columns)) == ("keithley4200", (), 4)


def test_a_formula_is_not_taken_for_a_reading(read):
    settings = keithley_settings("Run1", {"Gate": SWEEP}, formulas=["ID = ABS(DRAINI)*1E6"])
    data = [["ID", "DrainI", "GateV"], *cells(ID * 1e6, ID, VG)]
    assert_holds(read({"Run1": data, "Settings": settings})[0], "transfer", id=ID)


def test_easyexpert_records_in_one_file(read):
    second = easyexpert(channels("Vd, Vg", "CONST, VAR1", "5, 0", 4e-6), "Vg, Id", (VG, ID))
    run = read(TEXTS["easyexpert"] + second)
    assert [(each.name, each.conditions["vd"]) for each in run] == [
        ("Sweep (1)", 0.1),
        ("Sweep (2)", 5),
    ]
    assert (run[0].device, run[0].status.any()) == ({"name": "A3"}, False)
    assert np.array_equal(run[1].status == COMPLIANCE, ID > 4e-6)


def test_easyexpert_numbered_channels(read):
    setup = channels("V1, V2, V3", "VAR2, VAR1, CONST", "0, 0, 0.05")
    text = easyexpert(setup, "V2, I3", (VG, ID), (VG, 2 * ID))
    (guessed,) = read(text)
    (named,) = read(text, {"column.vg": "V2", "column.id": "I3", "column.vb": "V1"})
    assert "V2 as vg" in said(guessed)
    assert named.warnings == ()
    for family in (guessed, named):
        assert (levels(family, "vb"), levels(family, "vd")) == ([1, 2], [0.05, 0.05])
    (output,) = read(
        easyexpert(setup | {"Measurement.Bias.Source": "0, 0, 0"}, "V2, I2", *[(VD, ID_OUTPUT)] * 2)
    )
    assert (output.kind, levels(output, "vg")) == ("output", [1, 2])
    (diode,) = read(easyexpert(channels("V1, V2", "VAR1, CONST", "0, 0"), "V1, I1", (V, I_DIODE)))
    assert_holds(diode, "diode", v=V, i=I_DIODE)


@pytest.mark.parametrize("start", ["TestParameter, Channel.Mode", "Dimension2", "DataName"])
def test_easyexpert_with_its_header_cut_off(read, start):
    text = TEXTS["easyexpert"]
    assert_holds(read(text[text.index(start) :])[0], "transfer", vg=VG, id=ID)


def test_easyexpert_without_names(read):
    text = lines(VG, ID, separator=", ", before="DataValue, ")
    assert_holds(read(text, {"column.vg": "1", "column.id": "2"})[0], "transfer", vg=VG, id=ID)


@pytest.mark.parametrize(
    "setup",
    [
        'Name,Gate,Vd,IdLimit\nValue,"SMU1:MP\tMPSMU",0.1,0.1\nName,Lg,Wg\nValue,1E-07,1E-05\n',
        "Channel.IName,Id,Ig\nChannel.VName,Vd,Vg\nChannel.Mode,V,V\nChannel.Func,CONST,VAR1\n"
        "Measurement.Bias.Source,0.1,0\nAutoAnalysis.Line1.Type,1\n",
    ],
)
def test_easyexpert_settings_above_a_plain_table(read, setup):
    (curve,) = read(f'Setup title,"Id-Vg"\nDevice ID,A3\nCount,1\n{setup}Vg,Id\n{lines(VG, ID)}')
    assert_holds(curve, "transfer", vg=VG, id=ID)
    assert (curve.conditions, curve.device, curve.warnings) == ({"vd": 0.1}, {"name": "A3"}, ())


def test_easyexpert_capacitance_and_sampling(read):
    setup = {"Channel.VName": "VBias", "Measurement.Secondary.Frequency": "1000, 100000"}
    (family,) = read(easyexpert(setup, "VBias, C", *[(V_MOS, C_MOS)] * 2))
    assert (family.kind, levels(family, "f")) == ("mos-cv", [1e3, 1e5])
    (log,) = read(easyexpert(channels("Vd, Vg", "", "0.1, 20"), "Time, Id", (T, 1e-6 / T**0.1)))
    assert (log.kind, log.conditions) == ("stress", {"vd": 0.1, "vg": 20})


def test_mdm_blocks_geometry_and_compliance(read):
    (family,) = read(TEXTS["mdm"])
    assert (family.kind, levels(family, "vd"), family.warnings) == ("transfer", [1, 2], ())
    assert family.device == {"polarity": "n", "width": 20e-6, "length": 130e-9}
    assert family.conditions == {"temperature": 300.15}
    assert np.array_equal(family.status == COMPLIANCE, family["id"] == 8e-6)


def test_mdm_capacitor_biased_from_the_bulk(read):
    inputs, outputs = ["vx V B G CM 0 LIN 1 3 -3 21 -0.3"], ["cx C B G CM M"]
    values = {"MAIN.W": "100u", "MAIN.L": "200u"}
    (curve,) = read(mdm(inputs, outputs, "vx cx", [({}, (-V_MOS, C_MOS))], values))
    assert_holds(curve, "mos-cv", v=V_MOS, c=C_MOS)
    assert curve.device == {"area": 2e-8}


def test_mdm_gate_to_channel_capacitance_is_no_capacitors(read):
    inputs, outputs = ["vg V G D CM 0 LIN 1 -3 3 21 0.3"], ["cg C G D CM B"]
    values = {"MASTER_SETUP_TYPE": "~c_g_ds~"}
    (curve,) = read(mdm(inputs, outputs, "vg cg", [({}, (V_MOS, C_MOS))], values))
    assert "source or drain" in said(curve)


def test_mdm_gummel_plot_with_the_base_swept(read):
    inputs = ["vb V B GROUND B 1 LIN 1 -0.2 0.8 21 0.05", "vc V C GROUND C 1 SYNC 1 1 vb"]
    block = {"ve": 0, "vs": 0}, (V, V + 1, I_DIODE / 100, I_DIODE)
    (plot,) = read(mdm(inputs, ["ib I B GROUND B M", "ic I C GROUND C M"], "vb vc ib ic", [block]))
    assert_holds(plot, "gummel", vd=-V, ib=I_DIODE / 100, **{"is": I_DIODE})
    assert [curve.warnings for curve in plot.curves()] == [()]


def test_pymeasure_parameters_are_conditions(read):
    (curve,) = read(TEXTS["pymeasure"])
    assert_holds(curve, "transfer", vg=VG, id=ID)
    assert (curve.conditions, curve.warnings) == ({"vd": 0.075}, ())
    (log,) = read("#Procedure: <It>\n#\tVG: 15 V\n#Data:\nt (s),I (A)\n" + lines(T, 1e-6 / T**0.1))
    assert (log.kind, log.conditions) == ("stress", {"vg": 15})


def test_a_file_that_pymeasure_itself_wrote(read, tmp_path):
    experiment = pytest.importorskip("pymeasure.experiment")

    class Transfer(experiment.Procedure):
        drain = experiment.FloatParameter("Drain voltage", units="V", default=0.1)
        DATA_COLUMNS = ("Gate Voltage (V)", "Drain Current (A)")

    path = tmp_path / "theirs.csv"
    results = experiment.Results(Transfer(), str(path))
    rows = (dict(zip(Transfer.DATA_COLUMNS, row, strict=True)) for row in cells(VG, ID))
    run = read(path.read_bytes() + "\n".join(map(results.format, rows)).encode() + b"\n")
    assert_holds(run[0], "transfer", vg=VG, id=ID)
    assert (run.format, run[0].conditions) == ("pymeasure", {"vd": 0.1})


def test_lvm_time_from_the_header(read):
    (curve,) = read(TEXTS["lvm"])
    assert_holds(curve, "diode", v=V, i=I_DIODE, t=0.5 + 0.25 * np.arange(21))


def test_lvm_with_a_time_for_each_channel_and_two_segments(read):
    header = {"Channels": 2, "Samples": "21\t\t21", "Y_Unit_Label": "Volts\t\tmA"}
    segment = header, "X_Value\tVoltage\tX_Value\tCurrent", (T, V, T, I_DIODE * 1e3)
    first, second = read(lvm(segment, segment))
    for curve in (first, second):
        assert_holds(curve, "diode", t=T, v=V, i=I_DIODE)


def test_lvm_with_a_segment_for_each_reading(read):
    header = LVM_HEADER | {"Samples": "1\t1"}
    rows = cells(T, V, I_DIODE * 1e3)
    segments = [(header, "X_Value\tVoltage\tCurrent", [[cell] for cell in row]) for row in rows]
    (curve,) = read(lvm(*segments))
    assert_holds(curve, "diode", t=T, v=V, i=I_DIODE)


def test_zplot_in_both_layouts(read):
    older = f'"ZPlotW Data File: Version 3.2c"\n"Raw Data"\n0,3,0,1,10,1e6\n21\n"  {ZPLOT_NAMES}"\n'
    for text in (TEXTS["zplot"], older + lines(*ZPLOT_COLUMNS, separator=", ")):
        (spectrum,) = read(text)
        assert_holds(spectrum, "impedance", f=F, z_real=Z.real, z_imag=Z.imag, v=0.2)


@pytest.mark.parametrize(
    "text",
    [
        TEXTS["keysight-scope"],
        "Our first try\n" + TEXTS["keysight-scope"],
        "Model,MDO3024\nRecord Length,50\nVertical Units,V,V\nTIME,CH1,CH2\n"
        + lines(TIME, GATE, SIGNAL),
        lines(
            *([c.replace("CH2", "CH1") for c in cs] for cs in TEK_BESIDE[:2]),
            "",
            TIME,
            GATE,
            "",
            *TEK_BESIDE,
            TIME,
            SIGNAL,
        ),
    ],
    ids=["Keysight", "with a title", "Tektronix, above", "Tektronix, beside"],
)
def test_a_scope_trace_needs_its_wiring(read, text):
    (unknown,) = read(text)
    assert unknown.kind is None
    assert "--set unit.id=-2uA/V" in said(unknown)
    (trace,) = read(text, {"column.vg": "ch1", "column.id": "ch2", "unit.id": "-2uA/V"})
    assert_holds(trace, "transient", t=TIME, vg=GATE, id=-2e-6 * SIGNAL)
    assert trace.warnings == ()


def test_a_tektronix_trace_at_the_end_of_its_converter_is_clipped(read):
    (trace,) = read(lines(*TEK_BESIDE, TIME, np.minimum(1.2 * GATE, 5.08), after=","))
    assert np.array_equal(trace.status == OVERFLOW, 1.2 * GATE > 5.08)


def test_the_older_zplot_layout_states_its_length(read):
    older = f'"ZPlotW Data File: Version 3.2c"\n0,3,0,1,10,1e6\n79\n"  {ZPLOT_NAMES}"\n'
    (spectrum,) = read(older + lines(*ZPLOT_COLUMNS, separator=", "))
    assert spectrum.warnings == ("The header announces 79 points, but there are 21.",)


def test_easyexpert_settings_may_have_units(read):
    settings = {
        "Setup title": "IdVg",
        "Channel.IName": "Ig\tId",
        "Channel.VName": "Vg\tVd",
        "Channel.Mode": "V\tV",
        "Channel.Func": "VAR1\tVAR2",
        "Measurement.Secondary.Start": "100 mV",
        "Measurement.Secondary.Step": "1.9 V",
        "Measurement.Secondary.Count": "2",
        "Vg": "Id",
    }
    header = "".join(f"{key}\t{value}\n" for key, value in settings.items())
    (family,) = read(header + lines(VG, ID, separator="\t") * 2)
    assert [curve.conditions["vd"] for curve in family.curves()] == [0.1, 2]
