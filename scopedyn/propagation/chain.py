"""The target, the attenuator and the cable, as the source that the oscilloscope sees."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import SYSTEM_OHM, TwoPort
from scopedyn.propagation.interpolation import MeasuredPhase, interpolated, log_magnitude

SOURCE_REFLECTION = {"current": 1.0, "matched": 0.0}
# IEC 61000-4-2:2008, Annex B, from secondary sources: the upper frequency and the limit in dB of each band.
FLATNESS_LIMITS = ((1e9, 0.5), (4e9, 1.2))


def link_phase(link: TwoPort) -> MeasuredPhase:
    """Return the phase of a link's S21."""
    s21 = link.s[:, 1, 0]
    return MeasuredPhase.of(link.frequency, np.angle(s21), np.abs(s21))


def cascade(
    links: Sequence[TwoPort], source_reflection: float, frequency: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """Return the wave that the chain sends on for a unit wave from the source, and its output reflection.

    The chain's delay is left out of the wave. With a current I as the source, the voltage at a load is
    50 ohm * I * wave * (1 + S11) / (1 - reflection * S11), which equals I Z21 Zin / (Z22 + Zin).
    """
    wave = np.ones(len(frequency), dtype=complex)
    reflection = np.full(len(frequency), source_reflection, dtype=complex)
    for link in links:
        s11, s22 = (interpolated(link.frequency, link.s[:, i, i], frequency, "linear") for i in (0, 1))
        s21 = link.s[:, 1, 0]
        phase = link_phase(link)
        size = log_magnitude(link.frequency, np.abs(s21), frequency, "linear", 0.0)
        forward = np.exp(size + 1j * phase.at(frequency, "linear"))
        reciprocity = interpolated(link.frequency, link.s[:, 0, 1] / s21, frequency, "linear")
        round_trip = reciprocity * forward**2 * np.exp(-4j * np.pi * phase.delay * frequency)
        bounces = 1 - s11 * reflection
        bounces[bounces == 0] = 1e-12
        wave, reflection = wave * forward / bounces, s22 + round_trip * reflection / bounces
    return wave, reflection


def transfer_impedance(links: Sequence[TwoPort]) -> float:
    """Return the volts across 50 ohm for an ampere into the chain, at its lowest frequency."""
    return SYSTEM_OHM * float(np.abs(cascade(links, 1.0, np.zeros(1))[0][0]))


@dataclass(frozen=True)
class FlatnessBand:
    """The insertion loss's largest departure from its low-frequency value. None where there are no data."""

    from_hz: float
    to_hz: float
    limit_db: float
    worst_db: float | None
    worst_at_hz: float | None
    conforms: bool | None


def flatness(links: Sequence[TwoPort], stated_impedance: float | None) -> tuple[FloatArray, FloatArray]:
    """Return the frequencies that all links cover, and the departure of the chain's |S21| there in dB."""
    end = min(link.frequency[-1] for link in links)
    frequency = np.unique(np.concatenate([[0.0], *(link.frequency for link in links)]))
    frequency = frequency[frequency <= end]
    s21 = np.abs(cascade(links, 0.0, frequency)[0])
    nominal = s21[0] * (stated_impedance / transfer_impedance(links) if stated_impedance else 1.0)
    return frequency, 20 * np.log10(np.maximum(s21 / nominal, 1e-30))


def flatness_bands(frequency: FloatArray, departure_db: FloatArray) -> tuple[FlatnessBand, ...]:
    """Judge each band. One that the data cover only in part can fail, but cannot pass."""
    bands, start = [], 0.0
    for stop, limit in FLATNESS_LIMITS:
        inside = np.flatnonzero((frequency <= stop) & ((frequency > start) | (start == 0)))
        band = FlatnessBand(start, stop, limit, None, None, None)
        if len(inside):
            worst = inside[np.argmax(np.abs(departure_db[inside]))]
            within = bool(np.abs(departure_db[worst]) <= limit)
            conforms = None if within and frequency[-1] < stop * 0.999 else within
            band = FlatnessBand(
                start, stop, limit, float(departure_db[worst]), float(frequency[worst]), conforms
            )
        bands.append(band)
        start = stop
    return tuple(bands)
