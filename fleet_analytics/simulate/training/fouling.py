"""The fleet on which the reference `sae-softmax` is trained: a new sea in every picture."""

import numpy as np
import pandas as pd
from pydantic import Field

from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.nameplate import Strict
from fleet_analytics.simulate.rotor_photos import photograph
from fleet_analytics.site import Site
from fleet_analytics.timegrid import SLOT, iso

START = pd.Timestamp("2025-01-01")
CLEAN_SHARE = 0.12


class Options(Strict):
    labelled: int = Field(1400, ge=10, le=10_000)
    unlabelled: int = Field(160, ge=0, le=10_000)


def write(site: Site, options: Options, seed: int) -> None:
    """One turbine whose pictures are labelled with their cover, and one whose are not."""
    labels = []
    for number, count in enumerate((options.labelled, options.unlabelled), 1):
        rng = np.random.default_rng([seed, number])
        turbine = f"T{number:02}"
        with StoreWriter(site.historian(turbine)) as writer:
            for start in pd.date_range(START, periods=count, freq=SLOT):
                pixels, cover = varied_picture(rng)
                writer.add_images([start], pixels[None])
                if number == 1:
                    labels.append((turbine, iso(start), iso(start + SLOT), cover))
    table = pd.DataFrame(labels, columns=["turbine", "start", "end", "label"])
    (site.root / "labels.csv").write(table.to_csv(index=False).encode())


def varied_picture(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """A picture and its cover in percent. Light growth is commonest, as the grades are finest."""
    cover = 0.0 if rng.random() < CLEAN_SHARE else round(100 * rng.random() ** 2, 1)
    return photograph(cover, rng, fouled_blades=int(rng.choice([1, 2, 3, 3]))), cover
