"""The modelled oscilloscope as a Touchstone file."""

from dataclasses import replace

import numpy as np

from scopedyn.core.response import SYSTEM_OHM, input_impedance, reflection_of
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.propagation.instrument import Instrument
from scopedyn.reports.layouts.parts import marks

_POINTS = 2001
# A data sheet's mean gain is written up to this many times its bandwidth.
_BANDWIDTHS = 4


def touchstone(result: Characterisation) -> bytes:
    """Return a two-port whose S21 is the reading over the incident wave, and whose S11 is the input's."""
    bench, family = result._reading.instrument.bench, result._route.family
    alone = replace(bench, links=(), source="matched", transfer_impedance=None)
    top = _BANDWIDTHS * family.sheet.bandwidth if family else bench.gain.frequency[-1]
    frequency = np.linspace(0, top, max(_POINTS, min(len(bench.gain.frequency), 10 * _POINTS)))
    instrument = Instrument(alone, frequency)
    # The model's response is relative to the voltage across its nominal resistance.
    s21 = instrument.midway() * 2 * bench.r_in / (bench.r_in + SYSTEM_OHM)
    ohms = bench.reflection.reference_ohm if bench.reflection else SYSTEM_OHM
    s11 = reflection_of(input_impedance(instrument.s11, ohms))
    phase = {"unknown": "midway between minimum and linear, as it is unknown"}.get(bench.phase, bench.phase)
    lines = [
        *(f"! {mark}" for mark in marks(result)),
        "! The oscilloscope as scopedyn modelled it, without its chain or any uncertainty.",
        *(
            ["! It was not measured: this is the mean gain of responses that meet its data sheet."]
            if family
            else []
        ),
        f"! S21 is the reading over the incident wave. Its phase is {phase}.",
        f"! S11 is that of {'the input' if bench.reflection else 'the nominal resistance'}. S12 and S22 are"
        " 0.",
        "# Hz S RI R 50",
        *(
            f"{f:.12g} {a.real:.9g} {a.imag:.9g} {b.real:.9g} {b.imag:.9g} 0 0 0 0"
            for f, a, b in zip(frequency, s11, s21, strict=True)
        ),
        "",
    ]
    return "\n".join(lines).encode()
