import numpy as np
import pytest

import semibench
from tests.analysis.impedance.spectra import BAND, PN, impedance, values_of


@pytest.mark.parametrize("header", ["f,z_real,z_imag", "f,z_abs"])
def test_a_plain_table_goes_through_all_five_models(tmp_path, header):
    truth = PN["fractional-pole-zero"]
    z = impedance("fractional-pole-zero", BAND, **truth)
    columns = [BAND, np.abs(z)] if "abs" in header else [BAND, z.real, z.imag]
    np.savetxt(tmp_path / "z.csv", np.transpose(columns), "%.7g", ",", header=header, comments="")
    results = semibench.extract(tmp_path / "z.csv")
    assert sorted(result["rank"].value for result in results) == [1, 2, 3, 4, 5]
    best = results.one("fractional-pole-zero")
    assert best["rank"].value == 1
    assert values_of(best, truth) == pytest.approx(truth, rel=1e-3, abs=0)


def test_the_measured_test_circuit(samples):
    """The values are those of the example notebook of ECSHackWeek/impedance.py."""
    result = semibench.extract(samples / "impedance" / "rc_circuit_zplot.z").one("classical")
    published = {"rs": 29.1, "rp": 46.7, "c": 10.4e-6}
    assert values_of(result, published) == pytest.approx(published, rel=0.02)
    assert result["rank"].value == 1
    assert result.warnings == ()


def test_a_thin_film_cell_read_as_capacitance_and_parallel_resistance(samples):
    path = samples / "impedance" / "thinfilm_cell_cf_293K.txt"
    whole = semibench.extract(path)
    assert any("does not fit" in text for text in whole.one("classical").warnings)
    assert whole.one("fractional-two-pole")["rmse"].value < 0.002
    # The meter itself read 14.7 kΩ and 32.2 nF at the lowest frequency.
    low = semibench.extract(path, methods="classical", settings={"window": "200Hz:1kHz"}).one()
    assert values_of(low, ["rp", "c"]) == pytest.approx({"rp": 14.7e3, "c": 32.2e-9}, rel=0.02)
