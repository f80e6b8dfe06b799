"""The words and limits that measuring and judging share."""

PHASES = ("a", "b", "c")
CHANNELS = ("ia", "ib", "ic")

# Values of `quality`. All but the first are also the reason for giving no verdict.
GOOD = "good"
STOPPED = "no alternating current"
TOO_SHORT = "fewer than five unbroken cycles"
UNSTEADY = "start, stop or spike within the record"
CLIPPED = "currents are clipped"
ONE_PHASE = "only one phase was recorded"

# `measured_phases` where the logger computes a third channel from the other two.
SUMMED = "two and their sum"
MAX_ROUNDING = 0.01  # of the RMS current: how far such channels may be from summing to zero

DEAD_SHARE = 0.02  # of the phases' mean square: below it a phase carries no current

UNBALANCE = "unbalance"
CONNECTION = "high_resistance_"
OPEN_PHASE = "open_phase_"
SENSOR = "current_sensor_"
