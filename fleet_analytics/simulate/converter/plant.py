"""The 15 kW wind turbine of Yahyaoui et al. (Energies 15, 6127, 2022), and its converter."""

from typing import NamedTuple


class Plant(NamedTuple):
    """Generator and inertias are the paper's Table 1. It gives none of the other values."""

    rated_power_w: float = 15e3
    rated_wind_m_s: float = 11.0
    rated_speed_rad_s: float = 157.08  # of the generator
    turbine_inertia_kg_m2: float = 1000 / 12**2  # seen through a 1:12 gearbox
    generator_inertia_kg_m2: float = 0.2

    pole_pairs: float = 2.0
    stator_ohm: float = 0.087
    rotor_ohm: float = 0.228
    stator_leakage_h: float = 0.8e-3
    rotor_leakage_h: float = 0.8e-3
    magnetising_h: float = 34.7e-3
    flux_wb: float = 0.9
    # Magnets hold the rotor's flux: a synchronous generator whose inductance is the leakage.
    magnets: bool = False

    dc_voltage_v: float = 700.0
    dc_link_f: float = 4.7e-3
    chopper_ohm: float = 10.0
    grid_peak_v: float = 326.6  # 400 V between lines
    grid_hz: float = 50.0
    filter_h: float = 5e-3
    filter_ohm: float = 0.15

    carrier_hz: float = 5000.0
    dead_time_s: float = 1e-6
    current_bandwidth_hz: float = 300.0
    current_limit_a: float = 70.0
    space_vector: bool = True  # otherwise sine-triangle modulation
