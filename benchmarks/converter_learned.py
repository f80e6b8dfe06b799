"""Simulated figures of `kpca-bilstm`, split by run: python -m benchmarks.converter_learned."""

import time

import pandas as pd

from fleet_analytics.simulate.training.converter import CLASSES
from tests.converter import cases
from tests.converter.lessons import classified, runs, shipped, trained

SEED = 100  # tests and the shipped model use seeds below it


def scored(table: pd.DataFrame) -> str:
    right, unsure = table["predicted"].astype(str) == table["label"], table["state"] == "unsure"
    missed = (table["state"] == "ok") & (table["label"] != "none")
    false = (table["fault"] != "none") & (table["label"] == "none")
    return (
        f"of {len(table)} runs, most probable class right in {right.sum()}; "
        f"verdicts {(right & ~unsure).sum()} right, {unsure.sum()} unsure, "
        f"{(~right & ~unsure).sum()} wrong ({missed.sum()} missed, {false.sum()} false alarms)"
    )


def main() -> None:
    for wind, varying in (("constant", False), ("varying", True)):
        training, test = runs(CLASSES, 30, SEED, varying), runs(CLASSES, 20, SEED + 1, varying)
        for name, kernel_pca in (("kpca-bilstm", True), ("BiLSTM alone", False)):
            began = time.process_time()
            model = trained(training, kernel_pca=kernel_pca)
            cost = (
                f"{model.values['components']} components, {time.process_time() - began:.0f} CPU-s"
            )
            print(f"{wind} wind, {name} ({cost}):", scored(classified(model, test)), flush=True)

    taught = [[] if name == "none" else name.split("+") for name in CLASSES]
    untaught = [faults for faults in cases.OPEN_SETS + cases.SHORTS if faults not in taught]
    for name, records in (
        ("varying wind", test),
        ("faults outside its classes", cases.draw(cases.reference_plant, untaught, 141, SEED)),
        ("its classes on random plants", cases.draw(cases.other_plant, taught, 160, SEED)),
        ("healthy random plants", cases.draw(cases.other_plant, cases.HEALTHY, 100, SEED + 1)),
    ):
        print(f"shipped model, {name}:", scored(classified(shipped(), records)), flush=True)


if __name__ == "__main__":
    main()
