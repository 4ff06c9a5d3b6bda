"""Monte Carlo trials of the full nonlinear model.

A trial needs the recorded pulse only near five instants. There it is a short polynomial in time, whose
coefficients are one matrix product with the trial's response. Nothing is linearised: each bin that matters
gets its exact response, and the peak and crossings are found anew. A pilot run of whole inverse transforms
sizes the five windows and checks the short cut, and a trial that leaves them takes the long way.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError
from scopedyn.propagation.batch import Draws, ResponseChange, count_of
from scopedyn.propagation.linear import Reading
from scopedyn.pulses.metrics import HIGH_LEVEL, LOW_LEVEL, PulseMetrics, measure

_PILOT_TRIALS, _PILOT_SIZE = 24, 1.5
# The polynomials' degree, and the share of the windows' width, from the cheapest on.
_ATTEMPTS = ((4, 1.0), (7, 1.0), (12, 1.0), (12, 0.6), (12, 0.3))
_REDRAWS = 10
# As shares of a standard deviation: the most that the bins left out can add, and the pilot's tolerance.
_TAIL, _AGREEMENT = 1e-3, 4e-3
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
        each = []
        for phase, shortcut in self.shortcuts.items():
            values = shortcut.metrics(draws) if shortcut else np.full((4, count_of(draws)), np.nan)
            for trial in np.flatnonzero(np.isnan(values).any(axis=0)):
                with suppress(InputError):
                    values[:, trial] = _in_full(self.reading, phase, draws, int(trial))[0].values()
            each.append(values)
        return np.asarray(np.mean(each, axis=0) / self.reading.true.values()[:, None] - 1)


def _in_full(reading: Reading, phase: str, draws: Draws, trial: int) -> tuple[PulseMetrics, ComplexArray]:
    change = reading.instrument.change(
        phase, {name: own[..., trial].astype(float) for name, own in draws.items()}
    )
    return measure(reading.outputs[phase][0].through(change), reading.readouts), change


def _instants(metrics: PulseMetrics) -> FloatArray:
    return np.array([metrics.t_peak, metrics.t10, metrics.t90, *(metrics.t10 + t for t in metrics.readouts)])


def _checked_shortcut(reading: Reading, phase: str, pilot: Draws, dtype: Any) -> "_Shortcut | None":
    """Return a short cut that agrees with whole transforms on the pilot's trials, or None."""
    output, nominal = reading.outputs[phase]
    sound = {}
    for trial in range(_PILOT_TRIALS):
        with suppress(InputError):
            sound[trial] = _in_full(reading, phase, pilot, trial)
    if len(sound) < _PILOT_TRIALS / 2:
        return None
    runs, changes = zip(*sound.values(), strict=True)
    pilot = {name: errors[..., list(sound)] for name, errors in pilot.items()}
    exact = np.array([run.values() for run in runs]).T
    relative = exact.std(axis=1) / abs(nominal.values()) / _PILOT_SIZE
    # A metric that hardly moves, as the rise time under a common scale error, is held to the others' size.
    spread = np.maximum(relative, max(0.05 * relative.max(), 1e-9))

    wander = np.sqrt(np.mean(abs(np.array(changes) - 1) ** 2, axis=0)) / _PILOT_SIZE
    tail = np.cumsum((abs(output.amplitude) * wander)[::-1])[::-1]
    slopes = abs(np.array([output.at(nominal.t10)[1], output.at(nominal.t90)[1]]))
    allowed = spread * abs(nominal.values()) * [1 / np.sum(1 / slopes), 1, 1, 1]
    negligible = _TAIL * allowed.min()
    bins = max(int(np.sum(tail > negligible)), 2)
    if phase == "minimum" and bins * len(reading.instrument.bench.gain.frequency) > _LARGEST_MATRIX:
        return None
    response = ResponseChange.of(reading, phase, bins, dtype)
    shifts = np.array([_instants(run) - _instants(nominal) for run in runs]).T
    shifts -= 0.0 if response.delay is None else response.delay @ pilot["gain"][0]
    half_widths = np.minimum(2 * abs(shifts).max(axis=1), 0.4 * nominal.rise_time) + 1e-3 * nominal.rise_time
    for degree, share in _ATTEMPTS:
        shortcut = _Shortcut(reading, phase, response, share * half_widths, degree)
        # NaN marks a trial that would take the long way, and so does not count against the short cut.
        misses = abs(shortcut.metrics(pilot) - exact).T / (spread * abs(nominal.values()))
        if not (misses > _AGREEMENT).any():
            return shortcut
    return None


class _Shortcut:
    """The recorded pulse as a polynomial in each window, whose own time runs from -1 to 1."""

    def __init__(
        self, reading: Reading, phase: str, response: ResponseChange, half_widths: FloatArray, degree: int
    ) -> None:
        output, nominal = reading.outputs[phase]
        self.response, self.half_widths, self.centres = response, half_widths, _instants(nominal)
        nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
        to_coefficients = np.linalg.inv(polynomial.polyvander(nodes, degree))
        own, kept = [], []
        for centre, half in zip(self.centres, half_widths, strict=True):
            terms = to_coefficients @ np.array([output.terms(centre + half * node) for node in nodes])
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
        top, low, high, *later = self.nominal + changes.reshape(*self.nominal.shape[:2], count)
        with np.errstate(all="ignore"):
            peak = _value(top, _rising_root(np.asarray(-polynomial.polyder(top), dtype=float), 0.0))
            shift10 = self.half_widths[1] * _rising_root(low, LOW_LEVEL * peak)
            shift90 = self.half_widths[2] * _rising_root(high, HIGH_LEVEL * peak)
            currents = [
                _value(own, shift10 / half) for own, half in zip(later, self.half_widths[3:], strict=True)
            ]
        return np.array([self.centres[2] + shift90 - self.centres[1] - shift10, peak, *currents])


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
