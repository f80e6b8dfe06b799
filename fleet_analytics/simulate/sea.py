"""The water at a tidal rotor: the tide over days, swell and turbulence over seconds."""

from dataclasses import dataclass

import numpy as np

M2_PERIOD_H = 12.4206  # the moon's semidiurnal tide
S2_PERIOD_H = 12.0  # the sun's; the two beat into springs and neaps


@dataclass(frozen=True)
class Tide:
    lunar_m_s: float = 2.35
    solar_m_s: float = 0.45
    ebb_share: float = 0.92  # of the flood's speed

    def flow_m_s(self, hours: np.ndarray) -> np.ndarray:
        """The stream at these hours after a spring flood's peak. The ebb is negative."""
        lunar = self.lunar_m_s * np.cos(2 * np.pi * hours / M2_PERIOD_H)
        flow = lunar + self.solar_m_s * np.cos(2 * np.pi * hours / S2_PERIOD_H)
        return np.where(flow < 0, self.ebb_share * flow, flow)


@dataclass(frozen=True)
class Sea:
    """Fluctuations of the flow through the rotor, as standard deviations ÷ the mean flow."""

    swell: float = 0.05
    swell_period_s: float = 10.0
    turbulence: float = 0.05
    eddy_time_s: float = 10.0  # integral time scale
    rotor_cutoff_hz: float = 0.15  # eddies smaller than the rotor average out over it

    def fluctuation(self, samples: int, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        """One realisation of flow ÷ mean flow − 1."""
        # Synthesised over a longer span, so that a short record is not periodic.
        needed = max(samples + 1, 12 * max(self.swell_period_s, self.eddy_time_s) * rate_hz)
        span = 2 ** int(np.ceil(np.log2(needed)))
        frequency_hz = np.fft.rfftfreq(span, 1 / rate_hz)[1:]
        variance = self.swell**2 * self._jonswap(frequency_hz)
        variance += self.turbulence**2 * self._von_karman(frequency_hz)
        phases = np.exp(2j * np.pi * rng.random(len(variance)))
        lines = np.concatenate([[0], np.sqrt(variance / 2) * span * phases])
        return np.fft.irfft(lines, span)[:samples]

    def _jonswap(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Shares of variance: the orbital velocity of JONSWAP waves, felt at depth."""
        ratio = frequency_hz * self.swell_period_s
        width = np.where(ratio < 1, 0.07, 0.09)
        peak = 3.3 ** np.exp(-0.5 * ((ratio - 1) / width) ** 2)
        # Short waves fade with depth as exp(-k z), k ∝ f²; here k z = 0.6 at the peak.
        shape = ratio**-3 * np.exp(-1.25 * ratio**-4 - 1.2 * ratio**2) * peak
        return shape / shape.sum()

    def _von_karman(self, frequency_hz: np.ndarray) -> np.ndarray:
        shape = (1 + 70.8 * (frequency_hz * self.eddy_time_s) ** 2) ** (-5 / 6)
        shape /= 1 + (frequency_hz / self.rotor_cutoff_hz) ** 2
        return shape / shape.sum()


CALM = Sea(swell=0.0, turbulence=0.0)
