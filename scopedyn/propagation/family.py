"""A seeded family of responses that all meet a data sheet. docs/routes.md describes it.

Frequencies here are in units of the stated bandwidth, so one family serves any oscilloscope and any pulse.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.propagation.spectrum import Spectrum

Rows = NDArray[np.bool_]

MEMBERS = 400
# The true bandwidth is up to this many times the stated one.
MARGIN = 1.4
# Without a stated flatness, the faults in the pass band are sized as for this one: 0.5 dB.
USUAL_FLATNESS = 10 ** (0.5 / 20) - 1
# A stated flatness holds up to this share of the bandwidth, which is the least that makers mean by it.
FLAT_SHARE = 0.5
# A pulse lies near the bandwidth if this share of its slope's energy is above half of it.
_NEAR = 0.3

_STEP = 1 / 200
POINTS = np.r_[0, np.geomspace(1e-7, _STEP, 45)[:-1], _STEP * np.arange(1, 600), np.geomspace(3, 1000, 40)]
_EVEN = np.r_[0, np.flatnonzero((POINTS > 0.999 * _STEP) & (POINTS <= 3))]
_SHAPE_POINTS = np.r_[np.linspace(0, 4, 801)[:-1], np.geomspace(4, 1e4, 120)]
_HALF_POWER = -math.log(2) / 2
_LOWEST = -60.0
_MOST_DRAWS, _FEWEST = 12, 40


@dataclass(frozen=True)
class Sheet:
    """The limits that bear on the response's shape. `flatness` is a fraction."""

    bandwidth: float
    rise_time: float | None = None
    flatness: float | None = None
    response: str = "unknown"
    phase: str = "unknown"
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Family:
    """`logs` has a row for each member: ln(response) at `frequency`, which is zero at DC."""

    sheet: Sheet
    logs: ComplexArray

    @property
    def frequency(self) -> FloatArray:
        return np.asarray(self.sheet.bandwidth * POINTS)

    def is_near(self, pulse: Spectrum) -> bool:
        """Return whether much of a pulse lies where the members differ most, as fast ringing does."""
        return pulse.slope_share_above(self.sheet.bandwidth / 2) > _NEAR

    @cached_property
    def mean_gain(self) -> FloatArray:
        return np.asarray(np.exp(self.logs.real).mean(axis=0))


@lru_cache(maxsize=4)
def family_of(sheet: Sheet) -> Family | None:
    """Return the first `MEMBERS` draws that meet a sheet, or None if hardly any does."""
    generator, kept = np.random.default_rng(sheet.seed), np.zeros((0, len(POINTS)), dtype=complex)
    for _ in range(_MOST_DRAWS):
        logs = _drawn(generator, sheet, MEMBERS + MEMBERS // 8)
        kept = np.concatenate([kept, logs[_meets(logs, sheet)]])
        if len(kept) >= MEMBERS:
            break
    return Family(sheet, kept[:MEMBERS]) if len(kept) >= _FEWEST else None


def _meets(logs: ComplexArray, sheet: Sheet) -> Rows:
    meets = logs.real[:, POINTS <= 1].min(axis=1) >= _HALF_POWER
    if sheet.flatness is not None:
        meets &= abs(logs.real[:, POINTS <= FLAT_SHARE]).max(axis=1) <= math.log1p(sheet.flatness)
    if sheet.rise_time is not None:
        meets[meets] = _rise_times(logs[meets]) <= sheet.rise_time * sheet.bandwidth
    return np.asarray(meets)


def _rise_times(logs: ComplexArray) -> FloatArray:
    """Return the times from 10 % to 90 % of each step response."""
    count, even = 1024, _EVEN[::3]
    impulses = np.fft.irfft(np.exp(logs[:, even]), count)
    steps, rows = np.cumsum(np.roll(impulses, count // 4, axis=1), axis=1), np.arange(len(logs))

    def crossing(level: float) -> FloatArray:
        after = np.argmax(steps > level, axis=1)
        over, under = steps[rows, after], steps[rows, after - 1]
        return np.asarray(after - (over - level) / (over - under))

    return np.asarray((crossing(0.9) - crossing(0.1)) / (count * POINTS[even[1]]))


def _drawn(generator: np.random.Generator, sheet: Sheet, count: int) -> ComplexArray:
    """Return low-pass shapes with faults on top, each 3 dB down at its own true bandwidth."""
    shapes, uniform = _shapes(), generator.uniform
    bandwidths = MARGIN ** (uniform(size=count) ** 2)
    flat = uniform(size=count) < {"gaussian": 0.0, "flat": 1.0, "unknown": 0.65}[sheet.response]
    digital = uniform(size=count) < {"minimum": 0.0, "linear": 1.0, "unknown": 0.55}[sheet.phase]
    logs = _faults(generator, sheet, bandwidths, digital)
    for log, bandwidth, is_flat, is_digital in zip(logs, bandwidths, flat, digital, strict=True):
        pool = shapes["flat" if is_flat else "gaussian"]
        shape = pool[generator.integers(len(pool))]
        # The maker widens the filter until the whole instrument has its bandwidth.
        left = _HALF_POWER - np.interp(bandwidth, POINTS, log.real)
        corner = bandwidth / max(np.interp(-left, -np.minimum.accumulate(shape.real), _SHAPE_POINTS), 0.3)
        own = np.interp(POINTS / corner, _SHAPE_POINTS, shape)
        log += own.real if is_digital else own
        if is_digital and is_flat and sheet.phase == "unknown" and uniform() < 0.5:
            # A slower front end was flattened by a digital filter, which left its phase.
            front = shapes["front"][generator.integers(len(shapes["front"]))]
            log.imag += np.interp(POINTS / (bandwidth * uniform(0.6, 0.9)), _SHAPE_POINTS, front.imag)
    logs.real = np.maximum(logs.real, _LOWEST)
    return logs


def _faults(
    generator: np.random.Generator, sheet: Sheet, bandwidths: FloatArray, digital: Rows
) -> ComplexArray:
    """Return ln of an echo, a slow settling, a cable's loss, a ripple and an all-pass, each in some rows."""
    size, x, count = USUAL_FLATNESS if sheet.flatness is None else sheet.flatness, POINTS, len(bandwidths)
    logs = np.zeros((count, len(x)), dtype=complex)

    def some(chance: float) -> Rows:
        return np.asarray(generator.uniform(size=count) < chance)

    def between(low: float, high: float, rows: Rows) -> FloatArray:
        return generator.uniform(low, high, (int(rows.sum()), 1))

    def in_ratio(low: float, high: float, rows: Rows) -> FloatArray:
        return np.asarray(low * (high / low) ** between(0, 1, rows))

    rows = some(0.5)
    logs[rows] += size / 2 * between(-1, 1, rows) * (np.exp(-2j * np.pi * x * in_ratio(1, 40, rows)) - 1)
    rows = some(0.5)
    logs[rows] += size / 3 * between(-1, 1, rows) * 1j * x / (in_ratio(1e-5, 0.1, rows) + 1j * x)
    rows = some(0.3)
    logs[rows] -= 1.5 * size * between(0, 1, rows) * (1 + 1j) * np.sqrt(x / FLAT_SHARE)
    rows = some(0.5) & digital
    logs[rows] += size / 3 * between(-1, 1, rows) * (np.cos(2 * np.pi * x * between(2, 8, rows)) - 1)
    rows = some(0.2 * (sheet.phase == "unknown"))
    ratio = x / (bandwidths[rows, None] * between(0.9, 1.5, rows))
    logs[rows] -= 2j * np.arctan2(ratio / between(0.5, 1.2, rows), 1 - ratio**2)
    return logs


@cache
def _shapes() -> dict[str, list[ComplexArray]]:
    """Return ln(response) of the analog filters of each kind, 3 dB down at 1."""
    equal = [np.full(order, -1.0 + 0j) for order in (1, 2, 3, 4, 8, 30)]
    bessel = [_bessel(order) for order in range(2, 9)]
    butterworth = [_on_ellipse(order, None) for order in range(2, 13)]
    chebyshev = [_on_ellipse(order, ripple) for order in range(3, 11) for ripple in (0.05, 0.25)]
    poles = {
        "gaussian": [*equal, *bessel, butterworth[0]],
        "flat": [*butterworth[1:], *chebyshev],
        "front": [equal[0], *bessel[:2], *butterworth[:2]],
    }
    return {kind: [_normalised(own) for own in each] for kind, each in poles.items()}


def _bessel(order: int) -> ComplexArray:
    terms = [math.perm(2 * order - k, order) * 2**k / math.factorial(k) for k in range(order + 1)]
    return np.roots(terms[::-1]).astype(complex)


def _on_ellipse(order: int, ripple_db: float | None) -> ComplexArray:
    """Return a Chebyshev filter's poles or, with no ripple, a Butterworth filter's."""
    angles = np.pi * (np.arange(order) + 0.5) / order
    width = math.tanh(math.asinh((10 ** (ripple_db / 10) - 1) ** -0.5) / order) if ripple_db else 1.0
    return np.asarray(-width * np.sin(angles) + 1j * np.cos(angles))


def _normalised(poles: ComplexArray) -> ComplexArray:
    trial = abs(poles).max() * np.linspace(0, 1.5, 600)
    falls = np.maximum.accumulate(np.log(abs(1 - 1j * trial[:, None] / poles)).sum(axis=1))
    factors = 1 - 1j * np.interp(-_HALF_POWER, falls, trial) * _SHAPE_POINTS[:, None] / poles
    return np.asarray(-np.log(abs(factors)).sum(axis=1) - 1j * np.angle(factors).sum(axis=1))
