"""Public measurements as records of one bridge: (name, currents, sample rate in Hz)."""

import numpy as np
import pandas as pd

BACHA_ZERO_COUNTS = 509
BACHA_FAULTS = {
    "NORMAL_OP": "none",
    "HB2_HIGH_SIDE_OC": "gen_b_high_open",
    "HB3_LOW_SIDE_OC": "gen_c_low_open",
    "HB1_LOW_SIDE_SC": "gen_a_low_short",
    "HB2_HIGH_SIDE_SC": "gen_b_high_short",
    "HB3_HIGH_SIDE_SC": "gen_c_high_short",
}


def mitdev(data, rows=slice(0, 2000)):
    """The first 2,000 rows are healthy; a winding fault follows."""
    for file in sorted((data / "currents/mitdev").glob("*.csv")):
        table = pd.read_csv(file)[["19-Ia_gen", "21-Ib_gen", "23-Ic_gen"]]
        yield file.stem, table.to_numpy()[rows].T, 4000.0


def mhkit(data):
    for file in sorted((data / "currents/mhkit").glob("*.csv")):
        yield file.stem, pd.read_csv(file).filter(like="_I").to_numpy().T, 50_000.0


def itsc(data):
    """A motor on the mains, most files with shorted turns: no switch has failed."""
    for file in sorted((data / "currents/itsc").glob("*.csv")):
        yield file.stem, np.loadtxt(file, delimiter=",").T, 1000.0


def bacha(data):
    """Two phases, in counts."""
    for name in BACHA_FAULTS:
        counts = np.loadtxt(data / f"converter/bacha/{name}.txt", usecols=(2, 3))
        yield name, counts.T - BACHA_ZERO_COUNTS, 10.0


def pieces(currents, samples, step=None):
    starts = range(0, currents.shape[1] - samples + 1, step or samples)
    return [currents[:, start : start + samples] for start in starts]
