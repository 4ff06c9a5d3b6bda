"""Upper and lower bounds of the input impedance and of the gain (Baran and Sroka, equations 2 to 10)."""

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import input_impedance

Envelope = tuple[ComplexArray, ComplexArray]


def impedance_envelope(s11: ComplexArray, uncertainty: FloatArray, reference_ohm: float) -> Envelope:
    """Return Zin with its magnitude moved most and its phase kept: Zin (1 ± 2 u / |1 - S11^2|)."""
    impedance = input_impedance(s11, reference_ohm)
    # The same as 2 u |Zin| / |1 - S11^2|, and finite for a short circuit too.
    change = 2 * reference_ohm * uncertainty / abs(1 - s11) ** 2 * np.exp(1j * np.angle(impedance))
    return impedance + change, impedance - change


def reflection_envelope(s11: ComplexArray, uncertainty: FloatArray, reference_ohm: float) -> Envelope:
    """Return Zin for S11 made longer and shorter by u, along its own direction."""
    longer, shorter = gain_envelope(s11, uncertainty)
    return input_impedance(longer, reference_ohm), input_impedance(shorter, reference_ohm)


def gain_envelope(response: ComplexArray, uncertainty: FloatArray) -> Envelope:
    """Return H ± u exp(j arg H)."""
    change = uncertainty * np.exp(1j * np.angle(response))
    return response + change, response - change
