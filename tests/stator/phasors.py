"""A second model of the currents, which shares no code with the simulator.

It solves the star by Millman's theorem at every instant of a speed that swell moves, and adds
what the simulator lacks: EMF harmonics, sensor offsets, and noise that is a share of the peak.
"""

from typing import NamedTuple

import numpy as np

from fleet_analytics.nameplate import Nameplate


class Circuit(NamedTuple):
    frequency_hz: float
    flux_wb: float
    stator_ohm: float
    inductance_h: float
    load_ohm: float
    neutral: str = "isolated"

    @property
    def nameplate(self):
        return Nameplate(
            flux_linkage_wb=self.flux_wb,
            stator_resistance_ohm=self.stator_ohm,
            stator_inductance_h=self.inductance_h,
            neutral=self.neutral,
        )


RIG = Circuit(16, 0.1775, 3.3, 0.011873, 50)
MEGAWATT = Circuit(12, 7.5, 0.012, 0.0015, 0.45)  # its impedance lies at 14°


def record(
    rng,
    added_ohm=(0, 0, 0),
    gains=(1, 1, 1),
    seconds=6,
    rate_hz=1000,
    circuit=RIG,
    order=1,
    noise=0.01,
):
    """(3, samples) in A, at a speed within 15% of the circuit's."""
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    swell = 0.08 * np.sin(2 * np.pi * (time / rng.uniform(5, 12) + rng.random()))
    omega = 2 * np.pi * circuit.frequency_hz * rng.uniform(0.85, 1.15) * (1 + swell)
    angle = np.cumsum(omega) / rate_hz + rng.uniform(0, 7)
    angles = angle - order * 2 * np.pi * np.arange(3)[:, None] / 3
    ohms = circuit.stator_ohm + circuit.load_ohm + np.array(added_ohm, float)[:, None]
    currents = 0
    for harmonic, share in ((1, 1), (5, 0.03), (7, 0.015)):
        emf = share * omega * circuit.flux_wb * np.exp(1j * harmonic * angles)
        admittance = 1 / (ohms + 1j * harmonic * omega * circuit.inductance_h)
        star = (emf * admittance).sum(0) / admittance.sum(0) * (circuit.neutral == "isolated")
        currents += ((emf - star) * admittance).real
    peak = np.sqrt(2 * np.mean(currents**2))
    errors = np.array([[0.03], [-0.02], [0.01]]) + noise * rng.standard_normal(currents.shape)
    return np.array(gains)[:, None] * currents + peak * errors
