"""Accuracy of the imbalance detector on two simulated plants that share no code.

python -m benchmarks.imbalance [--slots N] [--method M]
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.cost import show
from fleet_analytics.detectors.imbalance import DETECTOR
from fleet_analytics.detectors.protocol import Context
from fleet_analytics.detectors.verdicts import FAULTY
from fleet_analytics.nameplate import Nameplate
from fleet_analytics.samples import Segment, Signal, Slot
from fleet_analytics.simulate import tidal
from tests.imbalance import signals

START = pd.Timestamp("2025-01-01")
REFERENCE_SLOTS = 48
CLUSTERINGS = ("least-information", "most-information", "k-means", "none")


@dataclass(frozen=True)
class Case:
    """The product's simulator, with a mass on one blade."""

    name: str
    machine: tidal.Machine
    flows_m_s: tuple[float, float]
    seconds: float
    sample_rate_hz: float
    ripple: float
    share_of_slots: float = 1.0  # the slower plants get fewer

    def slots(self, ripple, count, rng):
        """Independent runs, each in a flow and a sea of its own."""
        for _ in range(count):
            flow = rng.uniform(*self.flows_m_s)
            sea = replace(self.machine.sea, swell=self.machine.sea.swell * rng.uniform(0.5, 1.5))
            mass = tidal.Condition(blade_mass_kg=tidal.mass_for_ripple(self.machine, flow, ripple))
            amps = tidal.record(
                self.machine, flow, self.seconds, self.sample_rate_hz, rng, mass, sea=sea
            )
            yield Slot(START, [Segment(START, self.sample_rate_hz, {"ia": Signal.of(amps["ia"])})])

    def context(self, **settings):
        return Context(DETECTOR.settings(**settings), Nameplate(**self.machine.nameplate))


@dataclass(frozen=True)
class Kinematic:
    """A prescribed speed, with distorted currents, at flows within 20% of the nominal one."""

    name: str
    machine: signals.Machine
    ripple: float
    share_of_slots: float = 1.0

    def slots(self, ripple, count, rng):
        return signals.tidal_slots(self.machine, ripple, count, rng)

    def context(self, **settings):
        return Context(DETECTOR.settings(**settings), self.machine.nameplate)


def with_swell(machine, period_s):
    return replace(machine, sea=replace(machine.sea, swell_period_s=period_s))


FLUME = Case("120 rpm, 60 s", tidal.FLUME, (0.85, 1.15), 60, 1000, 0.002)
FULL_SCALE = Case("12 rpm, 600 s, 12 s swell", tidal.DIRECT_DRIVE, (2.0, 2.8), 600, 125, 0.004)
SLOW = signals.FULL_SCALE.but(sample_rate_hz=100)


def in_swell(period_s):
    machine = with_swell(tidal.DIRECT_DRIVE, period_s)
    name = f"12 rpm, 600 s, {period_s} s swell"
    return replace(FULL_SCALE, name=name, machine=machine, share_of_slots=0.1)


LINES = Kinematic("kinematic, 12 rpm, 8 s lines", SLOW.but(swell_lines=3, swell_period_s=8), 0.004)
CASES = (
    FLUME,
    FULL_SCALE,
    replace(FLUME, name="120 rpm, 10 s", seconds=10, share_of_slots=0.5),
    Case("12 rpm, 600 s, geared", tidal.GEARED, (2.0, 2.8), 600, 500, 0.004, 0.03),
    in_swell(9),
    in_swell(7),
    Kinematic("kinematic, 120 rpm, 60 s", signals.FLUME.but(sample_rate_hz=250), 0.002),
    LINES,
    Kinematic("kinematic, 12 rpm, 7.5 s band", SLOW, 0.004, 0.3),
)


def measured(method, slots, context):
    rows = [method.measure(slot, context) for slot in slots]
    return pd.DataFrame(rows, columns=list(method.measures))


def order_tracking(case, count, rng):
    method, context = DETECTOR.method("order-tracking"), case.context()
    reference = measured(method, case.slots(0, REFERENCE_SLOTS, rng), context)
    baseline = method.fit(reference, context)
    healthy = measured(method, case.slots(0, count, rng), context)
    faulty = measured(method, case.slots(case.ripple, count, rng), context)
    clean, fouled = (method.judge(table, baseline, context)["state"] for table in (healthy, faulty))
    size = faulty["modulation_1p"] / case.ripple
    return {
        "case": case.name,
        "ripple %": 100 * case.ripple,
        "slots each": count,
        "found %": 100 * fouled.isin(FAULTY).mean(),
        "false %": 100 * clean.isin(FAULTY).mean(),
        "no verdict %": 100 * (~pd.concat([clean, fouled]).isin([*FAULTY, "ok"])).mean(),
        "mean size": size.mean(),
        "size s.d.": size.std(),
        "noise %": 100 * np.sqrt(np.mean(healthy["modulation_1p"] ** 2)),
    }


def vmd_pca(case, ripple, count, rng):
    """By slot, as the product judges, and by window, as the paper does."""
    method = DETECTOR.method("vmd-pca")
    extracts = [method.extract(s, case.context()) for s in case.slots(0, REFERENCE_SLOTS, rng)]
    sets = [list(case.slots(size, count, rng)) for size in (0, ripple)]
    for clustering in CLUSTERINGS:
        context = case.context(clustering=clustering)
        baseline = method.fit_samples(extracts, context)
        context = replace(context, model=method.load(baseline, context.settings))
        healthy, faulty = (measured(method, slots, context) for slots in sets)
        clean, fouled = (method.judge(t, baseline, context)["state"] for t in (healthy, faulty))
        false, found = (table["windows_over_limit"].mean() for table in (healthy, faulty))
        yield {
            "case": case.name,
            "ripple %": 100 * ripple,
            "slots each": count,
            "clustering": clustering,
            "clusters": len(context.model.centres),
            "slots right %": 50 * ((clean == "ok").mean() + fouled.isin(FAULTY).mean()),
            "slots false %": 100 * clean.isin(FAULTY).mean(),
            "windows right %": 50 * (1 - false + found),
            "windows false %": 100 * false,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--slots", type=int, default=1000, help="healthy, and as many faulty")
    parser.add_argument("--method", choices=[method.name for method in DETECTOR.methods])
    options = parser.parse_args()
    rng = np.random.default_rng(3)
    if options.method != "vmd-pca":
        counts = [max(2, round(options.slots * case.share_of_slots)) for case in CASES]
        show(
            "order-tracking (simulated)",
            [order_tracking(*pair, rng) for pair in zip(CASES, counts, strict=True)],
        )
    rng = np.random.default_rng(4)
    if options.method != "order-tracking":
        count = max(2, options.slots // 10)
        rows = [
            row
            for case in (FLUME, FULL_SCALE, LINES, in_swell(7))
            for row in vmd_pca(case, 0.01, count, rng)
        ]
        show("vmd-pca (simulated)", rows)


if __name__ == "__main__":
    main()
