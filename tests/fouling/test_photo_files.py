import io
import struct
import zlib

import numpy as np
import pandas as pd
import pytest
from PIL import ExifTags, Image

from fleet_analytics.errors import InputError
from fleet_analytics.ingest.photos import STORED_SIDE, read_photo

START = pd.Timestamp("2025-01-01")
TAG = ExifTags.Base
QUARTERS = np.array([[(200, 30, 30), (30, 200, 30)], [(30, 30, 200), (220, 220, 40)]], np.uint8)
SCENE = QUARTERS.repeat(24, axis=0).repeat(32, axis=1)


def saved(path, pixels=SCENE, **tags):
    exif = Image.Exif()
    for name, value in tags.items():
        top_level = name in ("Orientation", "DateTime")
        (exif if top_level else exif.get_ifd(ExifTags.IFD.Exif))[TAG[name]] = value
    Image.fromarray(pixels).save(path, exif=exif.tobytes())
    return path


def quarters(path):
    pixels = read_photo(path, start=START).pixels
    assert pixels.shape == (STORED_SIDE, STORED_SIDE, 3) and pixels.dtype == np.uint8
    return pixels[STORED_SIDE // 4 :: STORED_SIDE // 2, STORED_SIDE // 4 :: STORED_SIDE // 2]


def png(path, width, height, bits, rows):
    """RGB, written by hand: Pillow writes no 16-bit colour."""

    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, bits, 2, 0, 0, 0)
    data = b"IDAT" + zlib.compress(b"".join(b"\0" + row for row in rows))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(data) + chunk(b"IEND"))
    return path


AS_THE_SENSOR_SAW = {
    1: SCENE,
    2: SCENE[:, ::-1],
    3: SCENE[::-1, ::-1],
    4: SCENE[::-1],
    5: SCENE.swapaxes(0, 1),
    6: np.rot90(SCENE),
    7: SCENE[::-1, ::-1].swapaxes(0, 1),
    8: np.rot90(SCENE, -1),
}


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize("orientation", AS_THE_SENSOR_SAW)
def test_every_orientation_comes_out_upright(tmp_path, suffix, orientation):
    path = saved(tmp_path / f"a.{suffix}", AS_THE_SENSOR_SAW[orientation], Orientation=orientation)
    np.testing.assert_allclose(quarters(path), QUARTERS, atol=6)


@pytest.mark.parametrize(
    ("mode", "suffix"), [("CMYK", "jpg"), ("CMYK", "tif"), ("RGBA", "png"), ("P", "png")]
)
def test_colours_survive_other_modes(tmp_path, mode, suffix):
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(SCENE).convert(mode, palette=Image.Palette.ADAPTIVE).save(path)
    np.testing.assert_allclose(quarters(path), QUARTERS, atol=6)


@pytest.mark.parametrize("bits", [10, 12, 14, 16])
def test_deep_pixels_are_scaled_by_the_bits_in_use(tmp_path, bits):
    deep = (SCENE / 255 * (2**bits - 1)).round().astype(np.uint16)
    colour = png(tmp_path / "colour.png", 64, 48, 16, [row.tobytes() for row in deep.astype(">u2")])
    np.testing.assert_allclose(quarters(colour), QUARTERS, atol=1)
    grey = saved(tmp_path / "grey.tif", deep[..., 0])
    np.testing.assert_allclose(quarters(grey), QUARTERS[..., [0, 0, 0]], atol=1)


def test_a_dark_8_bit_picture_stays_dark(tmp_path):
    np.testing.assert_array_equal(quarters(saved(tmp_path / "a.png", SCENE // 16)), QUARTERS // 16)


@pytest.mark.parametrize(
    ("tags", "expected", "dated_by"),
    [
        ({"DateTimeOriginal": "2025:07:01 12:00:00"}, "2025-07-01 11:00", "exif"),
        (
            {"DateTimeOriginal": "2025:07:01 12:00:00", "OffsetTimeOriginal": "-03:30"},
            "2025-07-01 15:30",
            "exif",
        ),
        (
            {"DateTimeOriginal": "2025:01:01 12:00:00", "SubsecTimeOriginal": "25"},
            "2025-01-01 12:00:00.25",
            "exif",
        ),
        ({"DateTimeOriginal": "0000:00:00 00:00:00"}, "2025-02-03 04:05:06", "name"),
        ({"DateTime": "2026:01:01 00:00:00"}, "2025-02-03 04:05:06", "name"),
    ],
)
def test_the_capture_time_comes_before_the_name(tmp_path, tags, expected, dated_by):
    photo = read_photo(saved(tmp_path / "20250203_040506.jpg", **tags), "Europe/London", START)
    assert (photo.time, photo.dated_by) == (pd.Timestamp(expected), dated_by)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("IMG_20250701_143000", "2025-07-01 13:30"),
        ("T01_2025-07-01T14-30-00Z", "2025-07-01 14:30"),
        ("cam_01_02_2025_07_01_14_30_00", "2025-07-01 13:30"),
        ("20250701T143000+0200", "2025-07-01 12:30"),
        ("PXL_20250701_143000250", "2025-07-01 13:30:00.25"),
        ("20250701_143000-0007", "2025-07-01 13:30"),
        ("Photo 2025-07-01 at 2.30.00 PM", "2025-07-01 13:30"),
        ("Photo 2025-07-01 at 12.30.00 AM", "2025-06-30 23:30"),
        ("dive 2025-07-01", "2025-07-01 11:00"),
    ],
)
def test_times_in_names(tmp_path, name, expected):
    assert read_photo(saved(tmp_path / f"{name}.png"), "Europe/London").time == pd.Timestamp(
        expected
    )


@pytest.mark.parametrize("name", ["IMG_2019", "20251345_250000", "01-03-2025_10-11-12"])
def test_a_name_without_a_certain_time_needs_a_start(tmp_path, name):
    path = saved(tmp_path / f"{name}.png")
    with pytest.raises(InputError, match=f"{name}.*--start"):
        read_photo(path)
    assert read_photo(path, "Asia/Tokyo", START).time == START


def test_a_time_that_came_twice_is_noted(tmp_path):
    photo = read_photo(saved(tmp_path / "20251026_013000.png"), "Europe/London")
    assert photo.time == pd.Timestamp("2025-10-26 00:30")
    assert "clock change" in photo.notes[0]


@pytest.mark.parametrize("side", [9_000, 100_000])
def test_too_many_pixels_are_refused_from_the_header(tmp_path, side):
    with pytest.raises(InputError, match="80 million pixels"):
        read_photo(png(tmp_path / "huge.png", side, side, 8, []), start=START)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, suffix):
    path = saved(tmp_path / f"a.{suffix}", Orientation=6, DateTimeOriginal="2025:07:01 12:00:00")
    whole = path.read_bytes()
    for length in (0, 20, len(whole) * 3 // 4):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=path.name):
            read_photo(path, start=START)
    rng = np.random.default_rng(0)
    for _ in range(40):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(160, size=2)] = rng.integers(256, size=2)
        path.write_bytes(damaged.tobytes())
        try:
            quarters(path)
        except InputError as error:
            assert path.name in str(error)


def test_other_formats_are_not_decoded_whatever_their_name(tmp_path):
    Image.fromarray(SCENE).save(buffer := io.BytesIO(), "GIF")
    (tmp_path / "a.jpg").write_bytes(buffer.getvalue())
    with pytest.raises(InputError, match="not a JPEG, PNG or TIFF"):
        read_photo(tmp_path / "a.jpg", start=START)


def test_real_cameras(public_data):
    folder = public_data / "formats/camera"
    upright = read_photo(folder / "orientation/Landscape_1.jpg", start=START).pixels.astype(int)
    for row in pd.read_csv(folder / "labels.csv", dtype=str).fillna("").itertuples():
        photo = read_photo(folder / row.file, "UTC", START)
        taken = row.datetime_original.replace(":", "-", 2) + row.offset_time_original
        expected = pd.to_datetime(taken or START, utc=True).tz_localize(None)
        assert photo.time.floor("s") == expected, row.file
        if row.file.startswith("orientation"):
            assert np.abs(photo.pixels - upright).mean() < 3, row.file
        if row.pillow_mode == "CMYK":  # red in one corner and black in the other
            np.testing.assert_allclose(photo.pixels[0, 0], (255, 0, 0), atol=40)
            np.testing.assert_allclose(photo.pixels[-1, -1], 0, atol=40)
        else:
            assert 15 < photo.pixels.mean() < 240 and photo.pixels.std() > 1, row.file
