"""A third model: a generator behind a converter whose PI loops hold the currents it measures.

The loops see the sensors' errors, so a wrong gain unbalances the true currents, and they work
against a resistance's unbalance as far as their bandwidth reaches. Solved in steady state.
"""

import numpy as np

AXES = np.exp(2j * np.pi * np.arange(3) / 3)
CLARKE = np.sqrt(2 / 3) * np.array([AXES.real, AXES.imag])
TO_SEQUENCES = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)


def record(rng, added_ohm, gains, circuit, bandwidth_hz=100, seconds=6, rate_hz=1000, noise=0.01):
    """(3, samples) in A, as the controller's own sensors read them."""
    omega = 2 * np.pi * circuit.frequency_hz * rng.uniform(0.85, 1.15)
    peak = omega * circuit.flux_wb / (circuit.stator_ohm + circuit.load_ohm)

    def in_sequences(phases):
        return TO_SEQUENCES @ CLARKE @ np.diag(phases) @ CLARKE.T @ TO_SEQUENCES.conj().T

    stator = circuit.stator_ohm + 1j * omega * circuit.inductance_h
    loop = in_sequences(stator + np.array(added_ohm))
    read = in_sequences(gains)
    # The synchronous frame sees the negative sequence at twice the frequency.
    pi_ohm = 2 * np.pi * bandwidth_hz * (circuit.inductance_h + circuit.stator_ohm / (2j * omega))
    sequences = np.linalg.solve([read[0], loop[1] + pi_ohm * read[1]], [np.sqrt(3) * peak, 0])
    phasors = gains * (CLARKE.T @ TO_SEQUENCES.conj().T @ sequences)
    angle = omega * np.arange(round(seconds * rate_hz)) / rate_hz + rng.uniform(0, 7)
    currents = np.real(phasors[:, None] * np.exp(1j * angle))
    return currents + noise * peak / np.sqrt(2) * rng.standard_normal(currents.shape)
