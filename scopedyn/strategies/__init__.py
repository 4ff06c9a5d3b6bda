"""Hypothesis strategies for calibration data and pulses, and checks to run on your own implementation.

Each check draws the same cases every time, and raises `AssertionError` with the simplest that fails.

>>> import scopedyn
>>> check_linearity(scopedyn.propagate, examples=3)
"""

from importlib.util import find_spec

if find_spec("hypothesis") is None:
    _ABSENT = "scopedyn.strategies needs the package hypothesis. Install it: pip install hypothesis"
    raise ModuleNotFoundError(_ABSENT, name="hypothesis")

from scopedyn.strategies.checks import (
    check_delay,
    check_energy,
    check_fit,
    check_gain_envelope,
    check_impedance,
    check_impedance_envelope,
    check_linearity,
    check_offset,
    check_round_trip,
)
from scopedyn.strategies.data import gains, pulses, reflections

__all__ = [
    "check_delay",
    "check_energy",
    "check_fit",
    "check_gain_envelope",
    "check_impedance",
    "check_impedance_envelope",
    "check_linearity",
    "check_offset",
    "check_round_trip",
    "gains",
    "pulses",
    "reflections",
]
