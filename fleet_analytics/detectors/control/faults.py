"""The faults' names, and what to do about each."""

import re

from fleet_analytics.detectors.protocol import Advice

AIR, PUMP_WEAR, LEAK, STUCK = "pitch_air", "pitch_pump_wear", "pitch_leak", "pitch_sensor_stuck"
SPEED_GAIN, TORQUE_OFFSET = "speed_sensor_gain", "torque_offset"
BLADES = (1, 2, 3)
TYPICAL_ACTUATOR = (0.126, 0.0081)  # lag 2ζ/ω_n (s) and inertia 1/ω_n² (s²): ζ = 0.7, ω_n = 11.11
FAULTS = (
    *(f"{kind}_{blade}" for kind in (AIR, PUMP_WEAR, LEAK, STUCK) for blade in BLADES),
    SPEED_GAIN,
    TORQUE_OFFSET,
)
_BLADE_FAULT = re.compile(f"({AIR}|{PUMP_WEAR}|{LEAK}|{STUCK})_([123])")
_ADVICE = {
    AIR: Advice(
        "Air in the oil of blade {}'s pitch actuator",
        "Bleed blade {}'s hydraulic circuit, and check the oil level and the suction line.",
    ),
    PUMP_WEAR: Advice(
        "Slow pitch actuator on blade {}: a worn pump or a small leak",
        "Test the pump's pressure and blade {}'s accumulator, and look for oil in the hub.",
    ),
    LEAK: Advice(
        "Hydraulic leak in blade {}'s pitch actuator",
        "Inspect blade {}'s cylinder, seals and hoses soon: the blade may fail to feather.",
    ),
    STUCK: Advice(
        "Blade {}'s pitch sensor is stuck",
        "Check blade {}'s encoder, its coupling and its cable, and that the blade itself moves.",
    ),
    SPEED_GAIN: Advice(
        "The generator speed sensor reads out of scale",
        "Check the encoder's pulse count and scaling in the controller against the rotor speed.",
    ),
    TORQUE_OFFSET: Advice(
        "Generator torque is offset from the controller's curve",
        "Check the converter's torque calibration, and whether its parameters were changed.",
    ),
}


def kind_and_blade(fault: str) -> tuple[str, int | None]:
    match = _BLADE_FAULT.fullmatch(fault)
    return (match[1], int(match[2])) if match else (fault, None)


def advice(fault: str) -> Advice:
    kind, blade = kind_and_blade(fault)
    if fault not in FAULTS:
        return Advice(
            f"Control fault: {fault}", "Compare with the periods that were given this label."
        )
    return Advice(_ADVICE[kind].finding.format(blade), _ADVICE[kind].action.format(blade))
