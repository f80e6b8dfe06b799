"""What any release stored opens, whole, in this one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from fleet_analytics import Fleet, __version__
from tests.product.released.make import readings

FOLDER = Path(__file__).parent / "released"


@pytest.fixture(params=sorted({__version__, *(file.stem for file in FOLDER.glob("*.zip"))}))
def unpacked(request, tmp_path):
    shutil.unpack_archive(FOLDER / f"{request.param}.zip", tmp_path)
    return tmp_path


def test_historian_results_and_earlier_diagnoses(unpacked):
    found = readings(unpacked / "fleet")
    files = sorted((unpacked / "expected").iterdir())
    assert len(files) >= 8
    for file in files:
        expected = pd.read_parquet(file)
        assert len(expected)
        pd.testing.assert_frame_equal(found[file.stem][list(expected)], expected, check_dtype=False)
    plain = xr.open_zarr(unpacked / "fleet/results/T01.zarr", group="stator")
    assert plain.kappa.dropna("time").to_numpy().tolist() == found["stator"].kappa.tolist()


@pytest.mark.torch
def test_its_model_still_gives_its_verdicts_and_a_run_goes_on(unpacked):
    fleet, expected = (
        Fleet(unpacked / "fleet"),
        pd.read_parquet(unpacked / "expected/converter.parquet"),
    )
    shutil.rmtree(unpacked / "fleet/results/T01.zarr/converter")
    assert fleet.run(workers=0).ok
    found = fleet.export(detectors="converter")
    assert set(expected.fault) == {"none", "gen_b_low_open"}
    for name in ("fault", "made_by"):
        assert found[name].tolist() == expected[name].tolist()
