import json
import re

import pytest
import xarray as xr

from fleet_analytics import Fleet, InputError
from fleet_analytics.cli import main
from fleet_analytics.errors import StorageError
from fleet_analytics.pipeline import feed, tasks
from fleet_analytics.storage import LocalLocation
from tests.fleets import contents, currents, day, put
from tests.learning import nearest_mean

HOSTILE = "=1+1 </script> Ærø"
TURBINES = ("01", "02", "03", "04")
HEADER = "turbine,start,end,label\n"
HEALTHY, FAULTY = "01,2025-01-01,2025-01-02,none\n", "01,2025-01-02,2025-01-03,big\n"
RUN = {"workers": 0, "detectors": "peak"}


@pytest.fixture
def root(tmp_path, plug_in):
    plug_in("peak", "tests.learning.nearest_mean:DETECTOR")
    root, rows = tmp_path / "fleet", HEADER
    data = xr.concat(
        [
            currents([0], every="3h"),
            currents([1], every="3h").map(lambda x: 2 * x, keep_attrs=True),
        ],
        "time",
    )
    for turbine in TURBINES:
        put(root, turbine, "currents", data)
        rows += turbine + HEALTHY[2:] + turbine + FAULTY[2:].replace("big", HOSTILE)
    (root / "labels.csv").write_text(rows, "utf-8")
    return root


def train(root, **options):
    return Fleet(root).train("peak", root / "labels.csv", workers=0, **options)


def test_validation_holds_out_whole_turbines_or_periods(root):
    card, lesson = train(root), nearest_mean.lessons[-1]
    held = {example.turbine for example in lesson.validation}
    assert (card["data"]["split_by"], len(held)) == ("turbine", 1)
    assert not held & {example.turbine for example in (*lesson.training, *lesson.unlabelled)}
    assert card["scores"]["confusion"] == {
        "names": ["none", HOSTILE],
        "labelled_by_found": [[8, 0], [0, 8]],
    }
    assert train(root)["version"].split("-") == ["v2", card["version"].split("-")[1]]
    assert train(root, turbines=TURBINES[:2])["data"]["split_by"] == "period"
    lesson = nearest_mean.lessons[-1]
    assert len(lesson.validation) == len(lesson.training) == 16
    assert not {e.period for e in lesson.validation} & {e.period for e in lesson.training}
    assert train(root, turbines="01")["scores"] is None


def test_versions_apply_to_new_days_and_a_fleet_can_go_back(root, monkeypatch):
    fleet = Fleet(root)
    fleet.run(**RUN)
    assert set(fleet.export().state) == {"learning"}
    first = train(root)["version"]
    monkeypatch.setattr(feed, "DEFAULT_BATCH_DAYS", 1)
    tasks._loaded.clear()
    nearest_mean.loads.clear()
    assert fleet.run(**RUN).computed == 8
    assert len(nearest_mean.loads) == 1
    assert set(fleet.export(day(1)).fault) == {HOSTILE}

    second = train(root, options={"shift_a": 9})["version"]
    put(root, "01", "currents", currents([2], every="3h"), append=True)
    result = fleet.run(**RUN)
    assert result.stale == 8 - result.computed + 1
    made_by = fleet.export(turbines="01", detectors="peak").made_by
    assert made_by.iloc[-1] == f"nearest-mean@{second}"
    assert set(fleet.export(turbines="02", detectors="peak").made_by) == {f"nearest-mean@{first}"}

    assert main(["models", str(root), "--detector", "peak", "--use", "v1"]) == 0
    assert [(c["version"], c["in_use"]) for c in fleet.models("peak")] == [
        (first, True),
        (second, False),
    ]
    fleet.backfill(day(0), day(3), **RUN)
    assert set(fleet.export(detectors="peak").made_by) == {f"nearest-mean@{first}"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (HEALTHY + FAULTY.replace("01,", "T9,", 1), "line 3: no turbine 'T9'"),
        (HEALTHY + FAULTY.replace("01-02", "01-01T23:00"), "line 3: overlaps line 2"),
        (HEALTHY + FAULTY.replace("2025", "2026"), "line 3: covers no data"),
        (HEALTHY + "01,2025-01-02T01:00,2025-01-02T02:00,big\n", "line 3: covers no data"),
        (HEALTHY + FAULTY.replace("big", "None"), "line 2: .* one class, 'none'"),
        (HEALTHY + FAULTY.replace("big", ""), "line 3: `label` is empty"),
        (HEALTHY + FAULTY.replace("01-03", "01-02"), "line 3: `end` .* must come after"),
        (HEALTHY + "01,02/01/2025,03/01/2025,big\n", "line 3: `start`"),
        ("", "holds no labels"),
    ],
)
def test_bad_labels_are_refused_by_row(root, rows, message):
    (root / "labels.csv").write_text(HEADER + rows)
    before = contents(root)
    with pytest.raises(InputError, match=rf"labels\.csv.*{message}"):
        train(root)
    assert contents(root) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"detector": "control"}, "detector is 'control'"),
        ({"channels": ["ib"]}, "channels is"),
        ({"format_version": 2}, "format version is 2"),
        ({"values": {"names": ["a", "b"]}}, "damaged"),
        (b"\x80\x04not safetensors", "damaged"),
    ],
)
def test_a_wrong_or_damaged_model_is_refused_by_name(root, change, message):
    folder = root / "models/peak" / train(root)["version"]
    if isinstance(change, bytes):
        (folder / "weights.safetensors").write_bytes(change)
    else:
        document = json.loads((folder / "model.json").read_text())
        (folder / "model.json").write_text(json.dumps(document | change))
    with pytest.raises(InputError, match=f"{re.escape(str(folder))}.*{message}"):
        Fleet(root).run(**RUN)
    assert not (root / "results").exists()


@pytest.mark.parametrize("last", ["weights.safetensors", "model.json", "current.json"])
def test_an_interrupted_train_leaves_the_current_model(root, monkeypatch, last):
    version, write = train(root)["version"], LocalLocation.write

    def dying(self, data, **options):
        if self.path.name == last:
            raise StorageError("cut off")
        write(self, data, **options)

    monkeypatch.setattr(LocalLocation, "write", dying)
    with pytest.raises(StorageError):
        train(root, options={"shift_a": 9})
    assert [card["version"] for card in Fleet(root).models("peak") if card["in_use"]] == [version]


def test_users_labels_stay_text(root):
    train(root)
    Fleet(root).run(**RUN)
    labels, page, table = (str(root / name) for name in ("labels.csv", "page.html", "slots.csv"))
    assert main(["evaluate", str(root), "--labels", labels, "-o", page]) == 0
    assert main(["export", str(root), "-o", table]) == 0
    text = (root / "page.html").read_text("utf-8")
    assert "=1+1 &lt;/script&gt; Ærø" in text
    assert "=1+1 </script>" not in text
    assert f",'{HOSTILE}," in (root / "slots.csv").read_text("utf-8")
