"""La Haute Borne's measured SCADA from file to report: three commands, and no config."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.cost import processor, show
from benchmarks.edp import timed
from benchmarks.la_haute_borne_losses import FILE
from fleet_analytics import Fleet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    file = parser.parse_args().data.resolve() / FILE
    with tempfile.TemporaryDirectory() as folder:
        costs = []
        for step in (("ingest", ".", file), ("run", "."), ("report", ".", "-o", "report.html")):
            began = time.perf_counter()
            seconds, _ = timed(sys.executable, "-m", "fleet_analytics", *step, folder=folder)
            costs.append(
                {"command": step[0], "CPU-s": seconds, "wall-s": time.perf_counter() - began}
            )
        show(f"On {processor()}", costs)
        events, slots = Fleet(folder).events(), Fleet(folder).export(detectors="performance")
    rows = []
    for turbine, own in slots.groupby("turbine", observed=True):
        lost = own.groupby("fault", observed=True)["lost_energy_kwh"].sum() / 1000
        rows.append(
            {
                "turbine": turbine,
                **events["fault"][events["turbine"] == turbine].value_counts(),
                **lost.drop("none").add_suffix(", MWh"),
                "curtailed, MWh": own["curtailed_energy_kwh"].sum() / 1000,
                "made, MWh": own["power_kw"].sum() / 6000,
            }
        )
    show("Events and energy in two years", rows)


if __name__ == "__main__":
    main()
