"""A tidal turbine: flow -> rotor -> generator circuit -> current sensors.

The torque coefficient falls linearly with tip-speed ratio, so Cp is a parabola. The load is a
resistance: a fixed one, or a converter that acts as the one which holds the best tip-speed ratio
in the record's mean flow. Above rated flow the blades shed the surplus.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fleet_analytics.simulate.sea import Sea

WATER_KG_M3 = 1025.0
GRAVITY_M_S2 = 9.81
RPM = math.pi / 30  # in rad/s
OPEN_OHM = 1e9
EBB_EFFICIENCY = 0.95  # on the ebb the rotor stands in its support's wake
BLADE_PASSING_RIPPLE = 0.02  # of torque, from shear and the support
MASS_AT_RADIUS = 0.75
STEPS_PER_CYCLE = 60  # keeps the reactance within 0.4%
FLOW_KNOTS_PER_TURN = 40

Three = tuple[float, float, float]


@dataclass(frozen=True)
class Machine:
    radius_m: float
    inertia_kg_m2: float  # at the rotor, with the water that moves with it
    best_cp: float
    rated_flow_m_s: float
    rated_rpm: float  # reached in rated flow, at the best tip-speed ratio
    rated_power_kw: float
    pole_pairs: int
    gear_ratio: float
    resistance_ohm: float
    inductance_h: float
    flux_linkage_wb: float
    sea: Sea  # where it stands, unless a record is given another
    cut_in_m_s: float
    load_ohm: float | None = None  # None: a converter tracks the best tip-speed ratio
    earthed: bool = False

    @property
    def cycles_per_turn(self) -> float:
        return self.pole_pairs * self.gear_ratio

    @property
    def nameplate(self) -> dict[str, Any]:
        """Its entry under `types` in fleet.yaml."""
        return {
            "kind": "tidal",
            "rated_power_kw": self.rated_power_kw,
            "pole_pairs": self.pole_pairs,
            "gear_ratio": self.gear_ratio,
            "stator_resistance_ohm": self.resistance_ohm,
            "stator_inductance_h": self.inductance_h,
            "flux_linkage_wb": self.flux_linkage_wb,
            "rated_rotor_speed_rpm": self.rated_rpm,
            "neutral": "earthed" if self.earthed else "isolated",
        }


# The generator is that of Jia et al. (2023). They give no rotor curve: this one turns at about
# 120 rpm in 1 m/s on the 50 Ω load that their κ values imply.
FLUME = Machine(
    radius_m=0.3,
    inertia_kg_m2=0.05,
    best_cp=0.062,
    rated_flow_m_s=1.0,
    rated_rpm=120.0,
    rated_power_kw=0.23,
    pole_pairs=8,
    gear_ratio=1.0,
    resistance_ohm=3.3,
    inductance_h=0.011873,
    flux_linkage_wb=0.1775,
    sea=Sea(swell_period_s=6.0, turbulence=0.03, eddy_time_s=2.0, rotor_cutoff_hz=0.5),
    cut_in_m_s=0.3,
    load_ohm=50.0,
)
# A generic 1 MW, 690 V machine, not any maker's.
DIRECT_DRIVE = Machine(
    radius_m=10.0,
    inertia_kg_m2=2.5e6,
    best_cp=0.41,
    rated_flow_m_s=2.5,
    rated_rpm=12.0,
    rated_power_kw=1000.0,
    pole_pairs=60,
    gear_ratio=1.0,
    resistance_ohm=0.012,
    inductance_h=0.0012,
    flux_linkage_wb=7.5,
    sea=Sea(
        swell=0.03, swell_period_s=12.0, turbulence=0.04, eddy_time_s=20.0, rotor_cutoff_hz=0.06
    ),
    cut_in_m_s=0.8,
)
GEARED = replace(
    DIRECT_DRIVE, pole_pairs=3, gear_ratio=80.0, inductance_h=0.0003, flux_linkage_wb=1.875
)


@dataclass(frozen=True)
class Condition:
    """What is wrong with the machine."""

    added_ohm: Three = (0.0, 0.0, 0.0)  # OPEN_OHM opens a phase
    blade_mass_kg: float = 0.0  # on one blade at 75% of the radius, less the water it displaces
    efficiency: float = 1.0  # the share of the rotor's torque that growth leaves


@dataclass(frozen=True)
class Sensors:
    """Noise and offsets are shares of the current's RMS value."""

    gains: Three = (1.0, 1.0, 1.0)
    offsets: Three = (0.0, 0.0, 0.0)
    noise: float = 0.01

    def read(self, currents: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        rms = float(np.sqrt(np.mean(np.square(currents))))
        channels = {}
        for phase, true, gain, offset in zip(
            "abc", currents, self.gains, self.offsets, strict=True
        ):
            error = float(self.noise) * rng.standard_normal(len(true), np.float32) + float(offset)
            channels[f"i{phase}"] = float(gain) * true + rms * error
        return channels


HEALTHY = Condition()
GOOD_SENSORS = Sensors()


class OperatingPoint(NamedTuple):
    """The balance in a steady flow. The water's torque is thrust v² − slip v ω."""

    speed_rad_s: float
    load_ohm: float
    power_kw: float  # into the load
    thrust: float
    slip: float


def operating_point(machine: Machine, flow_m_s: float, efficiency: float = 1.0) -> OperatingPoint:
    """Where a balanced machine settles. The ebb is negative; it must not be slack."""
    flow = abs(flow_m_s)
    cp = machine.best_cp * efficiency * (EBB_EFFICIENCY if flow_m_s < 0 else 1)
    power_per_flow_cubed = 0.5 * WATER_KG_M3 * math.pi * machine.radius_m**2
    speed = machine.rated_rpm * RPM * flow / machine.rated_flow_m_s
    shaft_w = power_per_flow_cubed * cp * flow**3
    if machine.load_ohm is None:
        speed = min(speed, machine.rated_rpm * RPM)
        shaft_w = min(shaft_w, power_per_flow_cubed * machine.best_cp * machine.rated_flow_m_s**3)
    thrust, slip = 2 * shaft_w / (speed * flow**2), shaft_w / (speed**2 * flow)

    volts_per_speed = machine.cycles_per_turn * machine.flux_linkage_wb
    reactance_per_speed = machine.cycles_per_turn * machine.inductance_h
    if machine.load_ohm is None:
        # The larger root of shaft_w = 1.5 E² R / (R² + X²).
        half = 0.75 * (volts_per_speed * speed) ** 2 / shaft_w
        ohms = half + math.sqrt(half**2 - (reactance_per_speed * speed) ** 2)
    else:
        ohms = machine.load_ohm + machine.resistance_ohm
        for _ in range(8):  # the reactance depends only weakly on the speed sought
            braking = (
                1.5 * volts_per_speed**2 * ohms / (ohms**2 + (reactance_per_speed * speed) ** 2)
            )
            speed = thrust * flow**2 / (slip * flow + braking)
    load_ohm = ohms - machine.resistance_ohm
    amperes = volts_per_speed * speed / math.hypot(ohms, reactance_per_speed * speed)
    return OperatingPoint(speed, load_ohm, 1.5e-3 * amperes**2 * load_ohm, thrust, slip)


def mass_for_ripple(machine: Machine, flow_m_s: float, ripple: float) -> float:
    """The blade mass in kg that ripples the speed by this share of its mean, once a turn."""
    point = operating_point(machine, flow_m_s)
    speed, ohms = point.speed_rad_s, point.load_ohm + machine.resistance_ohm
    reactance = machine.cycles_per_turn * machine.inductance_h * speed
    braking = 1.5 * (machine.cycles_per_turn * machine.flux_linkage_wb) ** 2 * ohms
    braking *= (ohms**2 - reactance**2) / (ohms**2 + reactance**2) ** 2
    damping = point.slip * abs(flow_m_s) + braking
    torque = ripple * speed * math.hypot(damping, machine.inertia_kg_m2 * speed)
    return torque / (GRAVITY_M_S2 * MASS_AT_RADIUS * machine.radius_m)


class Motion(NamedTuple):
    currents: np.ndarray  # (3, samples), in A, without the sensors' errors
    speed_rad_s: np.ndarray


def run(
    machine: Machine,
    flow_m_s: float,
    seconds: float,
    sample_rate_hz: float,
    rng: np.random.Generator,
    condition: Condition = HEALTHY,
    sea: Sea | None = None,
) -> Motion:
    """The true currents and rotor speed in this mean flow. Below cut-in the rotor is parked."""
    from fleet_analytics.simulate.drivetrain import integrate

    samples = round(seconds * sample_rate_hz)
    if abs(flow_m_s) < machine.cut_in_m_s:
        return Motion(np.zeros((3, samples), np.float32), np.zeros(samples, np.float32))
    point = operating_point(machine, flow_m_s, condition.efficiency)
    turns_hz = point.speed_rad_s / (2 * math.pi)
    steps = math.ceil(STEPS_PER_CYCLE * machine.cycles_per_turn * turns_hz / sample_rate_hz)
    step_s = 1 / (sample_rate_hz * steps)
    settling = math.ceil(3 * sample_rate_hz / turns_hz)
    total = settling + samples

    knot_hz = FLOW_KNOTS_PER_TURN * turns_hz
    knots = math.ceil(total / sample_rate_hz * knot_hz) + 2
    flow = abs(flow_m_s) * (1 + (sea or machine.sea).fluctuation(knots, knot_hz, rng))
    arm_m = MASS_AT_RADIUS * machine.radius_m
    inertia = machine.inertia_kg_m2 + condition.blade_mass_kg * arm_m**2
    weight = condition.blade_mass_kg * GRAVITY_M_S2 * arm_m
    generator = (machine.cycles_per_turn, machine.flux_linkage_wb, machine.inductance_h)
    currents, speeds = np.empty((3, total), np.float32), np.empty(total, np.float32)
    integrate(
        flow,
        knot_hz * step_s,
        step_s,
        steps,
        (inertia, point.thrust, point.slip, BLADE_PASSING_RIPPLE, weight),
        (*map(float, generator), float(not machine.earthed)),
        machine.resistance_ohm + point.load_ohm + np.array(condition.added_ohm, float),
        point.speed_rad_s,
        rng.uniform(0, 2 * math.pi),
        currents,
        speeds,
    )
    return Motion(currents[:, settling:], speeds[settling:])


def record(
    machine: Machine,
    flow_m_s: float,
    seconds: float,
    sample_rate_hz: float,
    rng: np.random.Generator,
    condition: Condition = HEALTHY,
    sensors: Sensors = GOOD_SENSORS,
    sea: Sea | None = None,
) -> dict[str, np.ndarray]:
    """What a logger takes: `ia`, `ib` and `ic` in A, as float32."""
    motion = run(machine, flow_m_s, seconds, sample_rate_hz, rng, condition, sea)
    return sensors.read(motion.currents, rng)
