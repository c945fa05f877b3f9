"""Made-up readings in the layouts of instruments' own programs."""

import json

import numpy as np

from tests.storage.made import I_DIODE, ID, VG, F, V, Z, lines, padded

TIME = np.arange(50) * 1e-6
GATE = np.clip(10 - np.abs(np.arange(50) - 25) / 2, 0, 5)
SIGNAL = np.round(-0.02 * GATE**2, 4) + 0


def keithley_settings(title, terminals, clarius=True, formulas=()):
    """``terminals`` gives each one's function, start, stop, step and compliance."""
    own = ("Operation Mode", "Start/Bias") if clarius else ("Forcing Function", "Start/Level")
    labels = (*own, "Stop", "Step", "Compliance")
    return [
        *(["=" * 30], [title], ["=" * 30], []),
        *(["Test Name", "test#1@1"], ["Last Executed", "01/02/2024 10:00:00"], []),
        ["Device Terminal", *terminals],
        ["Name", *(f"{name}V" for name in terminals)],
        *([label, *(str(t[at]) for t in terminals.values())] for at, label in enumerate(labels)),
        *([], ["Formulas"], *([formula] for formula in formulas), []),
    ]


def easyexpert(parameters, names, *curves):
    """One record of the tagged layout; each curve is a tuple of columns."""
    return (
        "SetupTitle, Sweep\nPrimitiveTest, I/V Sweep\n"
        + "".join(f"TestParameter, {key}, {value}\n" for key, value in parameters.items())
        + "MetaData, TestRecord.TestTarget, A3\n"
        + "AnalysisSetup, Analysis.Setup.Vector.Graph.XAxis.Left, 0\n"
        + f"Dimension1, 21, 21\nDimension2, {len(curves)}, {len(curves)}\nDataName, {names}\n"
        + "".join(lines(*curve, separator=", ", before="DataValue, ") for curve in curves)
    )


def channels(voltages, functions, levels, limit=0.1):
    return {
        "Channel.IName": voltages.replace("V", "I"),
        "Channel.VName": voltages,
        "Channel.Mode": ", ".join("V" * len(voltages.split())),
        "Channel.Func": functions,
        "Measurement.Secondary.Start": 1,
        "Measurement.Secondary.Step": 1,
        "Measurement.Secondary.Count": 2,
        "Measurement.Bias.Source": levels,
        "Measurement.Bias.Compliance": ", ".join([str(limit)] * len(voltages.split())),
    }


def mdm(inputs, outputs, names, blocks, values=None):
    """Each block is its fixed inputs and its columns."""
    sections = {
        "INPUTS": inputs,
        "OUTPUTS": outputs,
        "VALUES": [f'{key} "{value}"' for key, value in (values or {}).items()],
    }
    header = "".join(
        f" ICCAP_{name}\n" + "".join(f"  {row}\n" for row in rows)
        for name, rows in sections.items()
    )
    return f"! VERSION = 6.00\nBEGIN_HEADER\n{header}END_HEADER\n" + "".join(
        "\nBEGIN_DB\n"
        + "".join(f" ICCAP_VAR {name} {level}\n" for name, level in fixed.items())
        + f"\n #{names}\n{lines(*columns, separator='  ', before='  ')}END_DB\n"
        for fixed, columns in blocks
    )


def lvm(*segments, decimal="."):
    """Each segment is its header rows, its names and its columns."""
    text = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    text += "***End_of_Header***\t\n"
    for header, names, columns in segments:
        text += "\t\n" + "".join(f"{key}\t{value}\t\n" for key, value in header.items())
        text += f"***End_of_Header***\t\t\n{names}\tComment\n" + lines(*columns, separator="\t")
    return text.replace(".", decimal)


ZPLOT_NAMES = "Freq(Hz)\tAmpl\tBias\tTime(Sec)\tZ'(a)\tZ''(b)\tGD\tErr\tRange"
ZPLOT_COLUMNS = F, 0.01, 0.2, np.arange(21), Z.real, Z.imag, 0, 0, 4
LVM_HEADER = {
    "Channels": 2,
    "Samples": "21\t21",
    "Y_Unit_Label": "Volts\tmA",
    "X0": "0.5\t0.5",
    "Delta_X": "0.25\t0.25",
}
TEK_SETTINGS = {
    "Record Length": "5.0e+01",
    "Sample Interval": "1.0e-06",
    "Source": "CH2",
    "Vertical Units": "V",
    "Vertical Scale": "1.0e+00",
    "Vertical Offset": "0.0e+00",
    "Model Number": "TDS2012",
}
TEK_BESIDE = padded(*TEK_SETTINGS, count=50), padded(*TEK_SETTINGS.values(), count=50), ""

TEXTS = {
    "table": "# length = 20 um\nVg (V),Id (A)\n" + lines(VG, [f"{x:.4e}" for x in ID]),
    "keithley4200": "DrainI\tGateV\tGM\tVT\n"
    + lines(ID, VG, ["#REF", *np.diff(ID)], padded("1.9E+0"), separator="\t"),
    "easyexpert": easyexpert(channels("Vd, Vg", "CONST, VAR1", "0.1, 0"), "Vg, Id", (VG, ID)),
    "mdm": mdm(
        ["vg V G GROUND SMU1 0.001 LIN 1 -2 8 21 0.5", "vd V D GROUND SMU2 8u LIST 2 2 1 2"],
        ["id I D GROUND SMU2 B"],
        "vg id",
        [({"vd": 1}, (VG, ID)), ({"vd": 2}, (VG, np.minimum(2 * ID, 8e-6)))],
        {"MAIN.W": "10.00u", "MAIN.L": "130.0n", "MAIN.M": "2", "TEMP": "27", "TYPE": "1"},
    ),
    "pymeasure": "#Procedure: <lab.Transfer>\n#Parameters:\n#\tVDS: 75 mV\n#\tVG end: 8 V\n"
    "#Metadata:\n#\tStart time: 1700000000.5\n#Data:\nVg (V),I (A),Plate T (degC)\n"
    + lines(VG, ID, "nan"),
    "lvm": lvm((LVM_HEADER, "X_Value\tVoltage\tCurrent", ("", V, I_DIODE * 1e3)), decimal=","),
    "zplot": "ZPLOT2 ASCII\n  Measured Data, Software:\t3.5\n  Data Points:\t21\n"
    f"  {ZPLOT_NAMES}\nEnd Comments\n" + lines(*ZPLOT_COLUMNS, separator="\t"),
    "tektronix-scope": lines(*TEK_BESIDE, TIME, GATE, after=","),
    "keysight-scope": "x-axis,1,2\nsecond,Volt,Volt\n" + lines(TIME, GATE, SIGNAL),
    "ivcurves": json.dumps(
        {
            "cells_in_series": 72,
            "IV Curves": [{"Voltages": [*map(str, V)], "Currents": [*map(str, 1e-3 - I_DIODE)]}],
        }
    ),
}
