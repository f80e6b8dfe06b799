"""The converter's twelve switches, the names of their faults, and what to do about them."""

import re
from collections.abc import Iterable

from fleet_analytics.detectors.protocol import Advice
from fleet_analytics.detectors.verdicts import NO_FAULT

SIDES = {"gen": "generator", "grid": "grid"}
PHASES = "abc"
POSITIONS = ("high", "low")
SINGLE_FAULTS = [
    f"{side}_{phase}_{position}_{kind}"
    for side in SIDES
    for phase in PHASES
    for position in POSITIONS
    for kind in ("open", "short")
]
_SWITCH_FAULT = re.compile(r"(gen|grid)_([abc])_(high|low)_(open|short)")


def switches_of(side: str) -> list[str]:
    """In the order of the kernels' (leg, position) arrays."""
    return [f"{side}_{phase}_{position}" for phase in PHASES for position in POSITIONS]


def joined(faults: Iterable[str]) -> str:
    return "+".join(sorted(faults)) or NO_FAULT


def canonical(label: str) -> str:
    """Switch faults in their sorted order. Any other label stays as it is."""
    parts = label.split("+")
    return joined(parts) if all(_SWITCH_FAULT.fullmatch(part) for part in parts) else label


def moved(label: str, side: str, phases: int, mirrored: bool) -> str | None:
    """The fault with that side's switches moved on by so many phases, and to the other rail.

    None for a user's own label, of which nothing is known.
    """
    if label == NO_FAULT:
        return label
    parts = []
    for part in label.split("+"):
        if not (match := _SWITCH_FAULT.fullmatch(part)):
            return None
        own_side, phase, position, kind = match.groups()
        if own_side == side:
            phase = PHASES[(PHASES.index(phase) + phases) % 3]
            position = POSITIONS[POSITIONS.index(position) ^ mirrored]
        parts.append(f"{own_side}_{phase}_{position}_{kind}")
    return joined(parts)


def describe_switch(switch: str) -> str:
    side, phase, position = switch.split("_")
    return f"{SIDES[side]}-side phase {phase.upper()} {position}"


def fault_health(fault: str) -> float:
    """A switch works or does not, so any failed one is an alarm, and more or shorted ones worse."""
    return 35.0 / (1 + 0.4 * fault.count("+") + 2 * fault.count("_short"))


def advice(fault: str) -> Advice:
    parts = fault.split("+")
    if not all(_SWITCH_FAULT.fullmatch(part) for part in parts):
        return Advice(
            f"Converter behaves as in the periods labelled “{fault}”",
            "Read the converter's fault log, and inspect what was repaired in those periods.",
        )
    words = {"open": "open", "short": "shorted"}
    found = [
        f"{describe_switch(switch)} {words[kind]}"
        for switch, _, kind in (part.rpartition("_") for part in parts)
    ]
    finding = f"Converter switch{'es' if len(parts) > 1 else ''}: {', '.join(found)}"
    if "_short" in fault:
        return Advice(
            finding,
            "Stop the turbine and isolate the converter; replace the power module and its gate "
            "driver, and test the DC link and the leg's other switch.",
        )
    return Advice(
        finding,
        "Derate or stop the turbine, as the other switches are overloaded; test the gate driver "
        "and its supply, and bring a spare power module.",
    )
