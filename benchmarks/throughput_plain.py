"""The yardstick: κ and the VMD chain as one would write them with xarray, Dask, SciPy and vmdpy.

It gets the product's decimation, block length, penalty and tolerance. It stops at the windows'
spectra, so clustering, PCA and writing results cost it nothing.
"""

import math

import dask
import numpy as np
import xarray as xr
from scipy import signal
from vmdpy import VMD

from benchmarks.throughput_store import PHASES
from fleet_analytics.kernels import mode_windows as chain

KAPPA_WINDOW_S = 6


def kappa(currents, rate_hz):
    weights = signal.get_window("hann", KAPPA_WINDOW_S * rate_hz)
    windows = currents[:, : currents.shape[1] // len(weights) * len(weights)]
    squares = (windows.reshape(3, -1, len(weights)) ** 2 @ weights).mean(axis=1)
    return squares @ np.exp(2j * np.pi * np.arange(3) / 3) / squares.sum()


def ripple_spectra(current, rate_hz, cycles_per_rev):
    angle = np.unwrap(np.angle(signal.hilbert(current))) / (2 * np.pi * cycles_per_rev)
    speed_hz = np.gradient(angle) * rate_hz
    step = round(rate_hz / speed_hz.mean() / chain.POINTS_PER_REVOLUTION)
    speed = signal.resample_poly(speed_hz, 1, step, padtype="mean")
    blocks = math.ceil((angle[-1] - angle[0]) / chain.BLOCK_REVOLUTIONS)
    spectra = []
    for block in np.array_split(speed, blocks):
        percent = 100 * (block / block.mean() - 1)
        modes, _, centres = VMD(percent, chain.ALPHA, 0, chain.MODES, True, 1, chain.TOLERANCE)
        mode = modes[np.abs(centres[-1] - 1 / chain.POINTS_PER_REVOLUTION).argmin()]
        windows = mode[: len(mode) // chain.WINDOW * chain.WINDOW].reshape(-1, chain.WINDOW)
        spectra.append(np.abs(np.fft.rfft(windows * chain.TAPER)))
    return np.concatenate(spectra)


def analyse(store, cycles_per_rev, slots):
    """κ and the ripple's spectra for these ten-minute slots of the store."""
    logged = xr.open_zarr(store, group="currents", consolidated=False)
    rate_hz = logged.attrs["sample_rate_hz"]
    currents = logged[list(PHASES)].to_dataarray().data.reshape(3, -1)
    tasks = []
    for slot in slots:
        own = currents[:, slot * 600 * rate_hz : (slot + 1) * 600 * rate_hz]
        tasks.append(dask.delayed(kappa)(own, rate_hz))
        tasks.append(dask.delayed(ripple_spectra)(own[0], rate_hz, cycles_per_rev))
    return dask.compute(*tasks, scheduler="synchronous")
