"""The pulse that is sent through the model, on a grid chosen from it and from the instrument."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.units import si
from scopedyn.procedures.scope import Scope
from scopedyn.propagation.spectrum import Spectrum, sampled
from scopedyn.pulses.current import iec_current
from scopedyn.pulses.metrics import READOUTS

# At 40 GS/s the formula's aliasing is below 0.001 % in every metric. After 400 ns it has faded to 5e-5.
_RATE, _HIGHEST_RATE, _WINDOW = 40e9, 200e9, 400e-9


@dataclass(frozen=True, eq=False)
class Stimulus:
    """A positive pulse. `polarity` is that of the pulse that it stands for, and `unit` may be ""."""

    pulse: Spectrum
    polarity: int
    unit: str
    origin: Origin
    readouts: tuple[float, float] = READOUTS


def stimulus_of(scope: Scope) -> Stimulus:
    """Return the pulse that the scope's options ask for."""
    voltage = scope.options.voltage
    if abs(voltage) < 100:
        cause = f"{si(voltage, 'V')} is no charging voltage of an ESD generator"
        raise InputError(cause, 'Give it in volts or with its unit: 4000 or "4 kV".', key="--voltage")
    note = f"The pulse is the IEC 61000-4-2 formula at {si(voltage, 'V')}. Real generators ring, and can show larger effects."
    return modelled(scope, partial(iec_current, voltage=abs(voltage)), note, int(np.sign(voltage)))


def modelled(
    scope: Scope,
    current: Callable[[FloatArray], FloatArray],
    note: str,
    polarity: int = 1,
    readouts: tuple[float, float] = READOUTS,
) -> Stimulus:
    """Return a formula's current on a grid that holds its tail, and the instrument's band and ringing."""
    gain, options = scope.bench.gain, scope.options
    bandwidth = gain.bandwidth or float(gain.frequency[-1])
    rate = options.grid_rate or float(np.clip(4 * bandwidth, _RATE, _HIGHEST_RATE))
    window = options.window or max(_WINDOW * readouts[1] / READOUTS[1], min(100 / bandwidth, 10 * _WINDOW))
    return Stimulus(sampled(current, rate, window), polarity, "A", Origin(notes=(note,)), readouts)
