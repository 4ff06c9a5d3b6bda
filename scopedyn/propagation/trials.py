"""Monte Carlo trials of the full nonlinear model.

A trial needs the recorded pulse only near its landmarks. There it is a short polynomial in time, whose
coefficients are one matrix product with the trial's response. Nothing is linearised: each bin that matters
gets its exact response, and each landmark is found anew. A pilot run of whole inverse transforms sizes the
windows and checks the short cut, and a trial that leaves them takes the long way.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError
from scopedyn.propagation.batch import Draws, ResponseChange, count_of
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.curve import SampledCurve
from scopedyn.pulses.gradients import in_role, levels
from scopedyn.pulses.metrics import Measured
from scopedyn.pulses.points import Point, Track

_PILOT_TRIALS, _PILOT_SIZE = 24, 1.5
# The polynomials' degree, and the share of the windows' width, from the cheapest on.
_ATTEMPTS = ((4, 1.0), (7, 1.0), (12, 1.0), (12, 0.6), (12, 0.3))
_REDRAWS = 10
# As shares of a standard deviation: the most that the bins left out can add, and the pilot's tolerance.
_TAIL, _AGREEMENT = 1e-3, 4e-3
# Samples in the whole grid, and in the rise time.
_LONG_GRID, _FINE_GRID = 30_000, 100
_CACHE_NUMBERS = 140_000
_LARGEST_MATRIX = 30_000_000


class Trials:
    """The Monte Carlo model of a reading: a call gives each trial's (reading - true) / true by metric."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        # Whether some trials had errors that left no edge to measure, and were drawn again.
        self.redrawn = False
        largest = max(float(errors.standard.max()) for errors in reading.errors.values())
        # Single precision doubles the speed, and rounds far below any uncertainty above this.
        self.dtype = np.float32 if largest > 1e-3 else np.float64
        self.points = sum(errors.parts * len(errors.frequency) for errors in reading.errors.values())
        self.block = int(np.clip(4_000_000 // self.points, 10, 2000))
        drawn = self.draw(np.random.default_rng(0), _PILOT_TRIALS)
        pilot = {name: _PILOT_SIZE * errors for name, errors in drawn.items()}
        self.shortcuts = {
            phase: _checked_shortcut(reading, phase, pilot, self.dtype) for phase in reading.outputs
        }

    @property
    def work(self) -> int:
        """About how many numbers a trial handles."""
        whole = 20 * self.reading.pulse.count
        return self.points + sum(own.response.bins if own else whole for own in self.shortcuts.values())

    def __call__(self, generator: np.random.Generator, count: int) -> FloatArray:
        values = self.evaluate(self.draw(generator, count))
        for _ in range(_REDRAWS):
            lost = np.isnan(values).any(axis=0)
            if not lost.any():
                return values
            self.redrawn = True
            values[:, lost] = self.evaluate(self.draw(generator, int(lost.sum())))
        raise InputError("errors this large leave no pulse to measure", "Check the uncertainties' units.")

    def draw(self, generator: np.random.Generator, count: int) -> Draws:
        return {
            name: errors.draw(generator, count, self.dtype) for name, errors in self.reading.errors.items()
        }

    def evaluate(self, draws: Draws) -> FloatArray:
        """Return the relative deviations for given errors, with shape (metrics, trials). NaN: no edge."""
        each, true = [], self.reading.true
        for phase, shortcut in self.shortcuts.items():
            values = (
                shortcut.metrics(draws) if shortcut else np.full((len(true.values), count_of(draws)), np.nan)
            )
            for trial in np.flatnonzero(np.isnan(values).any(axis=0)):
                with suppress(InputError):
                    values[:, trial] = self._measured(_in_full(self.reading, phase, draws, int(trial))[0])
            each.append(values)
        return np.asarray((np.mean(each, axis=0) - true.values[:, None]) / true.scales[:, None])

    def _measured(self, curve: Spectrum) -> FloatArray:
        """On a long, fine grid, the nearest samples give the curve far sooner than all its frequencies do."""
        is_fine = curve.count > _LONG_GRID and self.reading.true.rise > _FINE_GRID * curve.interval
        own = SampledCurve(curve.samples, curve.interval, curve.start) if is_fine else curve
        return self.reading.metrics.measure(own).values


def _in_full(reading: Reading, phase: str, draws: Draws, trial: int) -> tuple[Spectrum, ComplexArray]:
    change = reading.instrument.change(
        phase, {name: own[..., trial].astype(float) for name, own in draws.items()}
    )
    return reading.outputs[phase][0].through(change), change


def _instants(measured: Measured) -> FloatArray:
    return np.array([point.time for point in measured.points.values()])


def _checked_shortcut(reading: Reading, phase: str, pilot: Draws, dtype: Any) -> "_Shortcut | None":
    """Return a short cut that agrees with whole transforms on the pilot's trials, or None."""
    output, nominal = reading.outputs[phase]
    sound: dict[int, tuple[Measured, ComplexArray]] = {}
    for trial in range(_PILOT_TRIALS):
        with suppress(InputError):
            curve, change = _in_full(reading, phase, pilot, trial)
            run = reading.metrics.measure(curve), change
            sound |= {trial: run} if run[0].points.keys() == nominal.points.keys() else {}
    if len(sound) < _PILOT_TRIALS / 2:
        return None
    runs, changes = zip(*sound.values(), strict=True)
    pilot = {name: errors[..., list(sound)] for name, errors in pilot.items()}
    exact = np.array([run.values for run in runs]).T
    relative = exact.std(axis=1) / abs(nominal.scales) / _PILOT_SIZE
    # A metric that hardly moves, as the rise time under a common scale error, is held to the others' size.
    spread = np.maximum(relative, max(0.05 * relative.max(), 1e-9))

    wander = np.sqrt(np.mean(abs(np.array(changes) - 1) ** 2, axis=0)) / _PILOT_SIZE
    tail = np.cumsum((abs(output.amplitude) * wander)[::-1])[::-1]
    taps = (levels(own) or in_role(own, "crossing") for own in nominal.gradients())
    gains = [sum(abs(weight) for tap, weight in own.items() if not tap.order) for own in taps]
    # A metric that is held at zero has no gain, and needs no bins.
    allowed = spread * abs(nominal.scales) / np.maximum(gains, 1e-30)
    negligible = _TAIL * allowed.min()
    bins = max(int(np.sum(tail > negligible)), 2)
    if phase == "minimum" and bins * len(reading.instrument.bench.gain.frequency) > _LARGEST_MATRIX:
        return None
    response = ResponseChange.of(reading, phase, bins, dtype)
    shifts = np.array([_instants(run) - _instants(nominal) for run in runs]).T
    shifts -= 0.0 if response.delay is None else response.delay @ pilot["gain"][0]
    half_widths = np.minimum(2 * abs(shifts).max(axis=1), 0.4 * nominal.rise) + 1e-3 * nominal.rise
    for degree, share in _ATTEMPTS:
        shortcut = _Shortcut(reading, phase, response, share * half_widths, degree)
        # NaN marks a trial that would take the long way, and so does not count against the short cut.
        misses = abs(shortcut.metrics(pilot) - exact).T / (spread * abs(nominal.scales))
        if np.isnan(misses).any(axis=1).all():
            return None
        if not (misses > _AGREEMENT).any():
            return shortcut
    return None


class _Shortcut:
    """The recorded pulse as a polynomial in each window, whose own time runs from -1 to 1."""

    def __init__(
        self, reading: Reading, phase: str, response: ResponseChange, half_widths: FloatArray, degree: int
    ) -> None:
        output, nominal = reading.outputs[phase]
        self.response, self.half_widths = response, half_widths
        self.measured = nominal
        nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
        to_coefficients = np.linalg.inv(polynomial.polyvander(nodes, degree))
        own, kept = [], []
        for point, half in zip(nominal.points.values(), half_widths, strict=True):
            for centre, order, span in _readings(point):
                at_nodes = [output.terms(centre + half * node, order, span) for node in nodes]
                terms = to_coefficients @ np.array(at_nodes)
                own.append(terms.real.sum(axis=1))
                kept.append(terms[:, : response.bins])
        self.nominal = np.array(own)[..., None]
        self.real, self.imaginary = (
            part(np.vstack(kept)).astype(response.dtype) for part in (np.real, np.imag)
        )

    def metrics(self, draws: Draws) -> FloatArray:
        """Return each trial's metrics, and NaN for a trial that leaves the windows."""
        count = count_of(draws)
        step = max(_CACHE_NUMBERS // self.response.bins // 16 * 16, 16)
        changes = np.empty((len(self.real), count))
        for first in range(0, count, step):
            some = slice(first, first + step)
            real, imaginary = self.response.less_one({name: own[..., some] for name, own in draws.items()})
            changes[:, some] = self.real @ real - self.imaginary @ imaginary
        curves = iter(self.nominal + changes.reshape(*self.nominal.shape[:2], count))
        metrics, points, tracks = self.measured.metrics, self.measured.points, dict[str, Track]()
        lost = np.full(count, np.nan)
        with np.errstate(all="ignore"):
            for (name, point), half in zip(points.items(), self.half_widths, strict=True):
                own = [next(curves) for _ in _readings(point)]
                window = _Window(own[0], _readings(point)[0][0], half, own[-1])
                track = metrics.landmarks[name].follow(window, tracks, points, point)
                tracks[name] = track or Track(lost, lost)
            return np.array([metric.of(tracks) for metric in metrics.present])


def _readings(point: Point) -> list[tuple[float, int, float]]:
    """Return the time, order and span of what a point needs: the curve, or its line's mean and slope."""
    line = point.line
    return [(line.middle, order, line.span) for order in (0, 1)] if line else [(point.time, 0, 0.0)]


@dataclass(frozen=True)
class _Window:
    """Each trial's curve near one landmark, as a polynomial. For a line it is the mean, with `slopes`."""

    coefficients: FloatArray
    centre: float
    half_width: float
    slopes: FloatArray

    def line(self, middle: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.value(middle), replace(self, coefficients=self.slopes).value(middle)

    def value(self, time: FloatArray) -> FloatArray:
        own = (time - self.centre) / self.half_width
        # A time that is counted from another landmark may stray a little further than that one.
        return np.where(abs(own) <= 1.5, _value(self.coefficients, own), np.nan)

    def crossing(self, level: FloatArray, sign: int) -> FloatArray:
        return self.centre + self.half_width * _rising_root(sign * self.coefficients, sign * level)

    def summit(self, sign: int) -> FloatArray:
        descent = np.asarray(polynomial.polyder(self.coefficients, scl=-sign), dtype=float)
        return self.centre + self.half_width * _rising_root(descent, 0.0)


def _value(coefficients: FloatArray, time: FloatArray) -> FloatArray:
    return np.asarray(polynomial.polyval(time, coefficients, tensor=False))


def _rising_root(coefficients: FloatArray, level: FloatArray | float) -> FloatArray:
    """Return where each polynomial rises through its level, or NaN where that is not inside the window."""
    slopes = np.asarray(polynomial.polyder(coefficients), dtype=float)
    time = np.zeros(coefficients.shape[1])
    for _ in range(5):
        slope = _value(slopes, time)
        step = (level - _value(coefficients, time)) / slope
        time = time + step
    return np.where((abs(time) <= 1) & (abs(step) < 1e-6) & (slope > 0), time, np.nan)
