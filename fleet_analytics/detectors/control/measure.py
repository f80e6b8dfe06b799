"""What `identification` measures in a slot. Nothing here depends on settings or the nameplate."""

import numpy as np

from fleet_analytics.detectors.control import stretches as reading
from fleet_analytics.detectors.control.faults import BLADES, TYPICAL_ACTUATOR
from fleet_analytics.detectors.control.stretches import OPTIONAL, PITCHES, SENSORS
from fleet_analytics.kernels import control_actuators as actuators
from fleet_analytics.kernels import control_operation as operation
from fleet_analytics.kernels.control_actuators import GAIN, INERTIA, LAG
from fleet_analytics.kernels.control_sensors import stuck_readings
from fleet_analytics.kernels.control_signals import (
    RATE_HZ,
    block_means,
    generating,
    middle,
    resample,
)
from fleet_analytics.samples import Slot

MIN_STRETCH_S = 8.0
MIN_DEMAND_SHARE = 0.8  # of the slot's usable time
MAX_DEMAND_GAIN_ERROR = 0.2  # beyond this, the channel is not what the blades follow
DEMAND = 3  # its row, after the blades
PAIRS = np.array([(0, 1, 2), (1, 2, 0), (2, 0, 1), (1, 0, 2), (2, 1, 0), (0, 2, 1)])  # and witness

Values = dict[str, float]


class Stretch:
    """Unbroken signals at the working rate."""

    def __init__(self, signals: dict[str, np.ndarray]) -> None:
        self.speed = np.abs(signals["rotor_speed"])
        self.torque = np.abs(signals["generator_torque"])  # some converters count it as negative
        self.pitch = np.array([signals[name] for name in PITCHES])
        self.running = generating(self.speed, self.torque, self.pitch)
        self.generator_speed = signals.get("generator_speed")
        demand = signals.get("pitch_demand")
        self.demand = demand if demand is not None and np.isfinite(demand).all() else None


def measure_slot(slot: Slot) -> dict[str, float | str]:
    parts = [
        Stretch(
            {
                name: resample(signal.values(), part.sample_rate_hz, RATE_HZ).astype(np.float32)
                for name, signal in part.channels.items()
                if name in SENSORS + OPTIONAL
            }
        )
        for part in reading.stretches(slot, MIN_STRETCH_S, OPTIONAL)
    ]
    if not parts:
        return {"problem": reading.problem(slot, MIN_STRETCH_S)}
    parts = [part for part in parts if part.running.sum() >= MIN_STRETCH_S * RATE_HZ / 2]
    if not parts:
        return {"problem": reading.STOPPED}
    if all(np.ptp(part.speed) == 0 and not np.ptp(part.pitch, axis=1).any() for part in parts):
        return {"problem": reading.FROZEN}
    stuck = _stuck_sensor(parts)
    return {**_operation(parts), **_speed_ratio(parts), **(stuck or _actuators(parts))}


def _stuck_sensor(parts: list[Stretch]) -> Values:
    found = [stuck_readings(part.pitch, part.running) for part in parts]
    readings = [np.concatenate(of_blade) for of_blade in zip(*found, strict=True)]
    blade = int(np.argmax([len(values) for values in readings]))
    if not len(readings[blade]):
        return {}
    return {"stuck_blade": blade + 1, "stuck_at_deg": float(np.median(readings[blade]))}


def _actuators(parts: list[Stretch]) -> Values:
    block = int(MIN_STRETCH_S * RATE_HZ) - 1  # long enough to average cyclic pitch away
    apart = np.concatenate([np.ptp(block_means(part.pitch, block), axis=0) for part in parts])
    values = {"pitch_spread_deg": float(np.median(apart))}
    demanded = [(np.vstack([p.pitch, p.demand]), p.running) for p in parts if p.demand is not None]
    samples = sum(len(part.running) for part in parts)
    has_demand = sum(len(running) for _, running in demanded) >= MIN_DEMAND_SHARE * samples
    signals = demanded if has_demand else [(part.pitch, part.running) for part in parts]
    data = actuators.spectra([actuators.weighted_rows(*stretch) for stretch in signals])
    if data is None:
        return values
    values |= _against_each_other(data)
    return values | _against_demand(data) if has_demand else values


def _against_each_other(data: actuators.Spectra) -> Values:
    """Each blade less the mean of the three. The errors are of one blade less the other two."""
    found = actuators.compare(data, PAIRS, np.tile(TYPICAL_ACTUATOR, (len(PAIRS), 1)))
    # Each pair is fitted both ways round. The right way takes the quicker blade as typical.
    chosen = np.arange(3) + 3 * (found.value[:3, LAG] < -2 * found.error[:3, LAG])
    value, error = found.value[chosen], found.error[chosen]
    signs = np.eye(3)[PAIRS[chosen, 0]] - np.eye(3)[PAIRS[chosen, 1]]
    gain_spread = np.max(np.abs(value[:, GAIN]) - 4 * error[:, GAIN], initial=0)
    return _named("relative", signs.T @ value / 3, error * np.sqrt(3 / 4)) | {
        "pitch_gain_spread": float(gain_spread)
    }


def _against_demand(data: actuators.Spectra) -> Values:
    triples = np.array([(blade, DEMAND, DEMAND) for blade in range(3)])
    found = actuators.compare(data, triples, np.zeros((3, 2)))
    followed = np.abs(found.value[:, GAIN]).min() < MAX_DEMAND_GAIN_ERROR
    return _named("demand", found.value, found.error) if followed else {}


def _named(prefix: str, values: np.ndarray, errors: np.ndarray) -> Values:
    named = {}
    for column, (name, unit) in ((LAG, ("lag", "s")), (INERTIA, ("inertia", "s2"))):
        named[f"{prefix}_{name}_error_{unit}"] = float(errors[:, column].max())
        for blade in BLADES:
            named[f"{prefix}_{name}_{blade}_{unit}"] = float(values[blade - 1, column])
    return named


def _speed_ratio(parts: list[Stretch]) -> Values:
    second, ratios = round(RATE_HZ), [np.empty(0)]
    for part in parts:
        if part.generator_speed is not None:
            speeds = np.array([np.abs(part.generator_speed), part.speed])[:, part.running]
            ratios.append(np.divide(*block_means(speeds, second)))
    known = np.concatenate(ratios)
    known = known[np.isfinite(known)]
    return {"speed_ratio": float(np.median(known))} if len(known) >= 4 else {}


def _operation(parts: list[Stretch]) -> Values:
    traces = []
    for part in parts:
        signals = np.array([part.speed, part.torque, middle(part.pitch), part.running])
        speed, torque, pitch, running = block_means(signals, round(RATE_HZ))
        traces.append(operation.trace(speed, torque, pitch, running > 0.75))
    rows = np.concatenate(traces, axis=1)
    values: Values = {}
    if (full := operation.full_load(rows)) is not None:
        values |= {
            "regulated_speed_rpm": full.speed,
            "regulated_speed_error_rpm": full.speed_error,
            "full_load_speed_rpm": full.mean_speed,
            "full_load_torque_n_m": full.torque,
            "full_load_torque_error_n_m": full.torque_error,
            "full_load_pitch_deg": full.pitch,
            "torque_droop": full.droop,
        }
    if (points := operation.curve_points(rows)) is not None:
        for number, (speed, torque) in enumerate(points, 1):
            values |= {f"curve_speed_{number}_rpm": speed, f"curve_torque_{number}_n_m": torque}
    return values
