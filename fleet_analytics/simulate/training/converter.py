"""The fleet on which the reference `kpca-bilstm` is trained: the paper's 16 classes at 15 kW."""

import numpy as np
import pandas as pd
from pydantic import Field

from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.nameplate import Strict
from fleet_analytics.simulate import converter
from fleet_analytics.site import Site
from fleet_analytics.timegrid import SLOT, iso

START = pd.Timestamp("2025-01-01")
SAMPLE_RATES_HZ = (2000.0, 5000.0, 5000.0, 10_000.0, 20_000.0)  # of each turbine's logger
# Yahyaoui et al. (2022), Table 2. Its case 9 names one switch twice; gen_c_low is our choice.
CLASSES = (
    "none",
    "gen_a_high_short",
    "gen_b_low_open",
    "gen_c_high_open",
    "grid_a_low_open",
    "grid_b_high_short",
    "grid_c_low_short",
    "gen_a_low_short+gen_b_low_open",
    "gen_b_low_short+gen_c_high_open",
    "gen_b_high_short+gen_c_low_short",
    "grid_a_low_short+grid_b_high_open",
    "grid_a_low_open+grid_b_high_short",
    "grid_b_low_open+grid_c_low_open",
    "gen_a_low_short+grid_b_high_open",
    "gen_a_high_open+gen_b_low_short+grid_a_low_short",
    "gen_c_low_short+grid_a_high_open+grid_b_low_short+grid_c_high_open",
)


class Options(Strict):
    runs_a_class: int = Field(12, ge=1, le=1000, description="On each turbine.")
    varying_wind: bool = True


def write(site: Site, options: Options, seed: int) -> None:
    """A store for each logger, and a label for each run."""
    labels = []
    for number, rate_hz in enumerate(SAMPLE_RATES_HZ, 1):
        rng = np.random.default_rng([seed, number])
        turbine = f"W{number:02}"
        with StoreWriter(site.historian(turbine)) as writer:
            for run, label in enumerate(CLASSES * options.runs_a_class):
                start = START + run * SLOT
                channels = labelled_run(label, rate_hz, options.varying_wind, rng)
                logged = {name: values[None] for name, values in channels.items()}
                writer.add_records("converter", [start], logged, rate_hz)
                labels.append((turbine, iso(start), iso(start + SLOT), label))
    table = pd.DataFrame(labels, columns=["turbine", "start", "end", "label"])
    (site.root / "labels.csv").write(table.to_csv(index=False).encode())


def labelled_run(
    label: str, rate_hz: float, varying_wind: bool, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """One record. Constant wind is the rated one; varying wind gives 10 to 110% of rated power."""
    run = converter.Run(
        sample_rate_hz=rate_hz,
        turbulence=rng.uniform(0.05, 0.2) if varying_wind else 0.0,
        fault_at_s=rng.uniform(-converter.SETTLING_S, -0.02),
        noise=rng.uniform(0, 0.006),
    )
    faults = [] if label == "none" else label.split("+")
    return converter.record(faults, rng, rng.uniform(0.1, 1.1) if varying_wind else 1.0, run)
