"""EnergyFaultDetector on EDP's split, with its base configuration. edp.py runs this.

Its events follow the rule of its own CARE score: a count of anomalous rows, less the normal ones,
reaches 72. An event lasts until that count is back at zero.
"""

import json
import sys
from pathlib import Path

import energy_fault_detector
import keras
import pandas as pd
from energy_fault_detector import Config, FaultDetector
from energy_fault_detector.utils.analysis import calculate_criticality

CRITICAL = 72
SLOT = pd.Timedelta(minutes=10)
LATER_FILES = {"T01": "test1", "T07": "testing"}
T07_HOT_FROM = "2016-06-27"


def read(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, index_col="Timestamp", parse_dates=True)
    return table.drop(columns="attack").tz_localize(None)


def diagnose(files: Path, turbine: str) -> dict[str, object]:
    config = Config(str(Path(energy_fault_detector.__file__).with_name("base_config.yaml")))
    detector = FaultDetector(config=config)
    detector.fit(read(files / f"Turbine_id{turbine}_training.csv"), save_models=False)
    later = read(files / f"Turbine_id{turbine}_{LATER_FILES[turbine]}.csv")
    anomalous = detector.predict(later).predicted_anomalies
    count = calculate_criticality(anomalous)
    critical = count[count >= CRITICAL].index.to_series()
    raised = critical.groupby((count == 0).cumsum()).first() + SLOT
    return {
        "flagged": float(anomalous.mean()),
        "flagged_before_t07_ran_hot": float(anomalous[anomalous.index < T07_HOT_FROM].mean()),
        "raised": [str(time) for time in raised],
    }


if __name__ == "__main__":
    files, seed, output = sys.argv[1:]
    keras.utils.set_random_seed(int(seed))
    Path(output).write_text(json.dumps({t: diagnose(Path(files), t) for t in LATER_FILES}))
