"""From a camera's files to verdicts, through the command line."""

import numpy as np
import pandas as pd
import xarray as xr
from PIL import ExifTags, Image

from fleet_analytics.cli import main
from tests.fouling.flume import flume_picture

SETTINGS = "detectors: {fouling: {classes: {light: 15, heavy: 60}}}\n"
SMALL = ("patches=3000", "kernels=32", "components=24", "iterations=40")


def command(*words):
    assert main([str(word) for word in words]) == 0


def test_ingest_train_run(tmp_path):
    rng = np.random.default_rng(0)
    fleet, photos, labels = tmp_path / "fleet", tmp_path / "photos", tmp_path / "labels.csv"
    photos.mkdir()
    exif = Image.Exif()
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSAreaInformation] = b"Fall of Warness"
    rows = ["turbine,start,end,label"]
    for hour, (label, cover) in enumerate([("none", 0), ("light", 15), ("heavy", 60)] * 5):
        for second in range(3):
            picture = Image.fromarray(flume_picture(cover, rng)).resize((400 + 20 * second, 300))
            picture.save(photos / f"20250301_{hour:02}000{second}.jpg", exif=exif)
        if hour < 12:
            rows.append(f"T01,2025-03-01T{hour:02}:00Z,2025-03-01T{hour:02}:10Z,{label}")
    labels.write_text("\n".join(rows))

    command("ingest", fleet, photos, "--turbine", "T01")
    (fleet / "fleet.yaml").write_text(SETTINGS)
    options = [f"--option={option}" for option in SMALL]
    command("train", fleet, "--detector=fouling", "--labels", labels, *options, "--workers=0")
    command("run", fleet, "--workers=0")
    command("export", fleet, "--detector=fouling", "-o", tmp_path / "results.csv")

    unlabelled = pd.read_csv(tmp_path / "results.csv")[12:]
    assert unlabelled["state"].tolist() == ["ok", "warning", "alarm"]
    assert unlabelled["pictures"].tolist() == [3, 3, 3]
    np.testing.assert_allclose(unlabelled["coverage_percent"], [0, 15, 60], atol=3)
    stored = xr.open_zarr(fleet / "historian/T01.zarr", group="images", consolidated=False)
    assert set(stored.variables) == {"time", "image"}
    assert not any(b"Warness" in file.read_bytes() for file in fleet.rglob("*") if file.is_file())
