import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from fleet_analytics import InputError
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.learning.scores import score
from tests.fleets import make_fleet


def test_scores_agree_with_scikit_learn():
    rng, names = np.random.default_rng(0), ["none", "stopped", "underperformance"]
    label = rng.choice(names, 500)
    fault = np.where(rng.random(500) < 0.7, label, rng.choice(names, 500))
    health = np.where(fault == "none", 75, 0) + 25 * rng.random(500)
    state = np.where(np.arange(500) < 40, "unsure", np.where(fault == "none", "ok", "alarm"))
    slots = pd.DataFrame({"label": label, "fault": fault, "health": health, "state": state})
    detector = detectors()["performance"]
    found, judged = score(detector, detector.settings(), slots), slots[40:]
    precision, recall, *_ = metrics.precision_recall_fscore_support(judged.label, judged.fault)
    assert [own["precision"] for own in found["classes"].values()] == pytest.approx(precision)
    assert [own["recall"] for own in found["classes"].values()] == pytest.approx(recall)
    assert found["abstentions"] == {"unsure": 40}
    assert found["false_alarm_rate"] == pytest.approx(1 - recall[0])
    area = metrics.roc_auc_score(judged.label != "none", -judged.health)
    assert found["roc"][0]["area"] == pytest.approx(area)


def test_rows_without_a_detector_go_to_the_one_that_knows_their_fault(tmp_path):
    fleet, labels = make_fleet(tmp_path), tmp_path / "labels.csv"
    rows = "turbine,start,end,label\nT01,2025-01-01,2025-01-04,none\nT01,2025-01-04,2025-01-05,"
    labels.write_text(rows + "underperformance")
    with pytest.raises(InputError, match="no stored result"):
        fleet.evaluate(labels)
    fleet.run(workers=0)
    ((name, scores),) = fleet.evaluate(labels)["detectors"].items()
    assert (name, scores["slots"], scores["false_alarms"]) == ("performance", 4 * 144, 0)
    labels.write_text(rows + "gremlins")
    with pytest.raises(InputError, match="line 3: no detector has the fault 'gremlins'"):
        fleet.evaluate(labels)
    assert (
        fleet.evaluate(labels, detectors="stator")["detectors"]["stator"]["classes"]["gremlins"][
            "recall"
        ]
        == 0
    )
