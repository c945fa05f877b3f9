import sys

import numpy as np
import pytest

from semibench import Measurement, Run, SemibenchError
from tests.storage.made import ID, VG

CURVE = Measurement(
    "linear",
    "transfer",
    {"vg": VG, "id": ID},
    VG > 7,
    conditions={"vd": 0.1},
    device={"name": "A3"},
)
RUN = Run("run.h5", [CURVE, Measurement("diode", "diode", {"v": [0, 1], "i": [0, 1e-3]})])


def test_a_measurement_as_a_data_frame():
    pytest.importorskip("pandas")
    frame = CURVE.to_pandas()
    assert np.array_equal(frame[["vg", "id", "status"]].to_numpy().T, [VG, ID, VG > 7])
    assert frame.attrs["units"] == {"vg": "V", "id": "A"}
    assert frame.attrs["conditions"] == {"vd": 0.1}
    frame.loc[0, "vg"] = 99
    assert CURVE["vg"][0] == -2


def test_a_run_in_long_form():
    pytest.importorskip("pandas")
    frame = RUN.to_pandas()
    assert frame["measurement"].tolist() == ["linear"] * 21 + ["diode"] * 2
    assert np.array_equal(frame["vd"], [0.1] * 21 + [np.nan] * 2, equal_nan=True)


def test_a_run_as_datasets():
    pytest.importorskip("xarray")
    dataset = RUN.to_xarray()["linear"]
    assert np.array_equal(dataset["id"].coords["vg"], VG)
    assert (dataset["id"].units, float(dataset["vd"]), dataset.device_name) == ("A", 0.1, "A3")


@pytest.mark.parametrize("package", ["pandas", "xarray"])
def test_a_missing_package_is_named(monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(SemibenchError, match=f"pip install {package}"):
        getattr(CURVE, f"to_{package}")()
