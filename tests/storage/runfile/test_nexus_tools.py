"""The examples' runs, as a NeXus validator and a NeXus viewer's library see them."""

import logging
import shutil
from unittest import mock

import h5py
import numpy as np
import pytest

import semibench

validate = pytest.importorskip("nexusformat.nexus.validate")
nxdata = pytest.importorskip("silx.io.nxdata")

DEFAULT_PLOTS = {
    "tft": ("vg", "id"),
    "stress": ("t", "id"),
    "transient": ("t", "id"),
    "mos-cv": ("v", "c"),
}


def complaints(path, caplog):
    """The validator's count of errors, and its warnings but those of our own root attributes."""
    listening = mock.patch.object(validate.logger, "propagate", True)
    with listening, caplog.at_level(logging.WARNING, validate.logger.name):
        _, errors = validate.validate_file(str(path))
    warnings = (r.getMessage().strip() for r in caplog.records if r.levelno == logging.WARNING)
    return errors, {text for text in warnings if "as an attribute in NXroot" not in text}


@pytest.mark.parametrize("name", DEFAULT_PLOTS)
def test_the_validator_minds_only_our_own_root_attributes(demo, name, caplog):
    assert complaints(demo(name) / "run.h5", caplog) == (0, set())


def test_the_validator_does_notice_a_fault(demo, tmp_path, caplog):
    copy = shutil.copy(demo("tft") / "run.h5", tmp_path)
    with h5py.File(copy, "r+") as file:
        file["entry"][file["entry"].attrs["default"]].attrs["signal"] = "absent"
    assert complaints(copy, caplog) != (0, set())


@pytest.mark.parametrize("name", DEFAULT_PLOTS)
def test_a_viewer_opens_on_the_first_curve_and_can_draw_all(demo, name):
    path, (axis, signal) = demo(name) / "run.h5", DEFAULT_PLOTS[name]
    run = semibench.read(path)
    with h5py.File(path) as file:
        plot = nxdata.get_default(file)
        assert plot.is_curve
        assert (plot.axes_dataset_names, plot.signal_dataset_name) == ([axis], signal)
        np.testing.assert_array_equal(plot.axes[0], run[0][axis])
        np.testing.assert_array_equal(plot.signal, run[0][signal])
        groups = [group for key, group in file["entry"].items() if isinstance(group, h5py.Group)]
        assert sum(map(nxdata.is_valid_nxdata, groups)) == len(run)
