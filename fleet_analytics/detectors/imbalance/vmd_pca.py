"""`vmd-pca`: the chain of Xu et al. (2023). Modes, entropy clusters, and a PCA for each cluster."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fleet_analytics.detectors.imbalance import rotation
from fleet_analytics.detectors.protocol import Arrays, Context, Fitted, Measure, Measures
from fleet_analytics.detectors.verdicts import FAULTY, health_index, verdicts, withhold
from fleet_analytics.kernels.picking import even_places
from fleet_analytics.samples import Slot

if TYPE_CHECKING:
    from fleet_analytics.kernels.pca_limits import ControlModel

WINDOWS_PER_SLOT = 24  # kept for the baseline
CLUSTERED_WINDOWS = 1200  # mutual information costs the square of this
SMALLEST_CLUSTER = 100  # windows; the paper trains each PCA on as many
SPECTRUM_FLOOR_PERCENT = 0.01
# A few windows in a hundred break a limit by chance. A fault needs this share, and this many.
FAULTY_SHARE, FAULTY_WINDOWS = 0.3, 3
REFERENCE_COLUMNS = ["modulation_1p", "current_amplitude_a"]


@dataclass(frozen=True)
class Subspaces:
    """The reference period's operating conditions, and what is healthy in each."""

    centres: np.ndarray
    models: Sequence["ControlModel"]

    def ratios(self, speeds: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        """Each window's larger statistic ÷ its limit, as a root, so that it grows as a size."""
        from fleet_analytics.kernels.entropy_clustering import nearest

        labels, ratios = nearest(speeds, self.centres), np.empty(len(speeds))
        for label, model in enumerate(self.models):
            statistics = model.statistics(spectra[labels == label])
            ratios[labels == label] = (statistics / model.limits).max(axis=1)
        return np.sqrt(ratios)


class VmdPca(rotation.RotationMethod):
    name = "vmd-pca"
    measures = rotation.ROTATION_MEASURES | {
        "limit_ratio": Measure("1", "Root of T² or SPE ÷ its limit, that 30% of windows reach"),
        "windows_over_limit": Measure("1", "Share of windows over the T² or SPE limit"),
    }
    baseline = "samples"
    measure_settings = ("clustering",)

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        from fleet_analytics.kernels.mode_windows import mode_windows

        measures, stretches = rotation.measure_rotation(slot, context.nameplate)
        if not stretches:
            return measures or None
        if context.model is not None:
            ratios = np.sort(context.model.ratios(*mode_windows(stretches)))
            if not len(ratios):
                return measures | {"obstacle": rotation.TOO_SHORT}
            agreeing = max(int(FAULTY_SHARE * len(ratios)) + 1, FAULTY_WINDOWS)
            measures["limit_ratio"] = float(ratios[-agreeing:][0])
            measures["windows_over_limit"] = float(np.mean(ratios > 1))
        return measures

    def extract(self, slot: Slot, context: Context) -> Arrays | None:
        from fleet_analytics.kernels.mode_windows import mode_windows

        measures, stretches = rotation.measure_rotation(slot, context.nameplate)
        speeds, spectra = mode_windows(stretches)
        if not len(speeds):
            return None
        kept = even_places(len(speeds), WINDOWS_PER_SLOT)
        row = np.array([measures[name] for name in REFERENCE_COLUMNS])
        return {"speeds": speeds[kept], "spectra": spectra[kept], "measures": row}

    def fit_samples(self, extracts: Sequence[Arrays], context: Context) -> Fitted | None:
        from fleet_analytics.kernels.entropy_clustering import cluster_centres, nearest
        from fleet_analytics.kernels.pca_limits import fit_control_model

        table = pd.DataFrame([e["measures"] for e in extracts], None, REFERENCE_COLUMNS, float)
        rows = rotation.under_load(table)
        if len(rows) < rotation.MIN_REFERENCE_SLOTS:
            return None
        speeds = np.concatenate([extracts[row]["speeds"] for row in rows.index])
        spectra = np.concatenate([extracts[row]["spectra"] for row in rows.index])
        centres = cluster_centres(
            speeds[even_places(len(speeds), CLUSTERED_WINDOWS)],
            context.settings.clustering,
            SMALLEST_CLUSTER,
            np.random.default_rng(0),
        )
        labels = nearest(speeds, centres)
        fits = [
            fit_control_model(spectra[labels == label], SPECTRUM_FLOOR_PERCENT)
            for label in range(len(centres))
        ]
        models = [model for model, _ in fits]
        unseen = np.concatenate([(found / model.limits).max(axis=1) for model, found in fits])
        tensors = {
            f"{label}.{part.name}": getattr(model, part.name)
            for label, model in enumerate(models)
            for part in fields(model)
        }
        values = {
            "cluster_speeds_rpm": centres.mean(axis=1).tolist(),
            "usual_ratio": float(np.sqrt(np.quantile(unseen, 1 - FAULTY_SHARE))),
        }
        return Fitted(rotation.reference_values(rows) | values, tensors | {"centres": centres})

    def load(self, fitted: Fitted, settings: Any) -> Subspaces:
        from fleet_analytics.kernels.mode_windows import SPECTRUM_BINS, WINDOW
        from fleet_analytics.kernels.pca_limits import ControlModel

        centres = fitted.tensors["centres"]
        if centres.shape[1:] != (WINDOW,) or not len(centres):
            raise ValueError(f"cluster centres have the shape {centres.shape}")
        models = [
            ControlModel(*(fitted.tensors[f"{label}.{part.name}"] for part in fields(ControlModel)))
            for label in range(len(centres))
        ]
        subspaces = Subspaces(centres, models)
        spectra = np.ones((len(centres), len(SPECTRUM_BINS)))
        if not np.isfinite(subspaces.ratios(centres, spectra)).all():
            raise ValueError("the control limits are not finite")
        return subspaces

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        usual, settings = baseline.values["usual_ratio"] if baseline else 0.0, context.settings
        ratio = measures["limit_ratio"].to_numpy(float)
        health = health_index(
            ratio - usual, settings.warning_ratio - usual, settings.alarm_ratio - usual
        )
        over = measures["windows_over_limit"].to_numpy(float)
        confidence = np.interp(over, [0, FAULTY_SHARE, 1], [1, 0.5, 1])
        table = verdicts(measures.index, health, rotation.FAULT, confidence)
        # A rougher sea than the reference period's also breaks the limits, but holds no 1P line.
        no_line = (measures["modulation_1p"] <= measures["noise_limit_1p"]).to_numpy()
        rough = table["state"].isin(FAULTY).to_numpy() & no_line
        withhold(table, rough, "unsure", "flow unlike the reference period's")
        # And a swell next to 1P widens the limits until a plain line passes within them.
        own = baseline.values["summary"]["modulation_1p"] if baseline else 0.0
        grown = (measures["modulation_1p"] - own > settings.max_noise_limit).to_numpy()
        missed = (table["state"] == "ok").to_numpy() & grown & ~no_line
        withhold(table, missed, "unsure", "ripple within wide limits: try order-tracking")
        withhold(table, np.isnan(ratio), "learning", "no baseline yet")
        rotation.withhold_unjudged(table, measures, baseline, context)
        return table
