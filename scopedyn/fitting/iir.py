"""A stable, minimum-phase filter that meets the gain points, by pole relocation (vector fitting)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.fitting.filters import DigitalFilter, inside_unit_circle
from scopedyn.fitting.minimum_phase import minimum_phase

_BINS = 8193
_BETWEEN, _BEYOND, _MOST_POINTS = 240, 60, 400
_STEPS, _SETTLING_STEPS = 24, 6
_CLOSE_ENOUGH = 1e-4
_RADIUS = 1 - 1e-6
_StateSpace = tuple[FloatArray, FloatArray, ComplexArray]


def fit_iir(
    order: int, rate: float, points: FloatArray, log_gain: Callable[[FloatArray], FloatArray]
) -> DigitalFilter:
    """Return a filter that follows ln(gain) up to rate / 2, and most closely at the calibration `points`."""
    frequency, weight, is_point = _nodes(points, rate)
    bins = np.linspace(0, rate / 2, _BINS)
    magnitude = np.exp(log_gain(frequency))
    top = magnitude.max()
    phase = np.interp(frequency, bins, minimum_phase(log_gain(bins)))
    target = magnitude / top * np.exp(1j * phase)
    # The stop band sets the pass band's phase, so it must be followed in proportion too, not only to zero.
    weight = weight / (magnitude / top + 1e-9) ** 0.55
    z = np.exp(2j * np.pi * frequency / rate)

    poles = _starting_poles(
        order, 2 * np.pi * frequency[magnitude > 1e-3 * top].max(initial=points[1]) / rate
    )
    fits: list[tuple[float, DigitalFilter]] = []
    space = _state_space(poles, z)
    for step in range(_STEPS):
        poles = _relocated(space, target, weight)
        space = _state_space(poles, z)
        if step < _SETTLING_STEPS - 1:
            continue
        fit, fitted, reached = _with_zeros(poles, space, target, weight, frequency, rate)
        error = abs(reached - magnitude / top)
        fits.append((max(error[is_point].max(), error.max() / 10), fit))
        if fits[-1][0] < _CLOSE_ENOUGH:
            break
        # Only the magnitude was measured: let the phase give way, and lean on the points that are missed.
        target = abs(target) * np.exp(1j * np.angle(fitted))
        weight = weight * np.where(is_point, 1 + 0.5 * error / error[is_point].max(initial=1e-12), 1.0)
    best = min(fits, key=lambda scored: scored[0])[1]
    return DigitalFilter(best.zeros, best.poles, best.gain * top, rate, log_gain)


def _nodes(points: FloatArray, rate: float) -> tuple[FloatArray, FloatArray, NDArray[np.bool_]]:
    """Return the frequencies to fit at, their weights, and which of them are calibration points."""
    points = points[np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int))]
    between = np.linspace(0, points[-1], _BETWEEN)
    beyond = np.geomspace(points[-1], rate / 2, _BEYOND)[1:]
    frequency = np.r_[points, between, beyond]
    weight = np.r_[np.ones(len(points)), np.full(len(between), 0.1), np.full(len(beyond), 0.1)]
    # Most of a pulse lies at the lowest frequencies, so where noisy data cannot all be met, these must be.
    weight *= 1 + 9 / (1 + (frequency / (0.02 * points[-1])) ** 2)
    return frequency, weight, np.arange(len(frequency)) < len(points)


def _starting_poles(order: int, widest_angle: float) -> ComplexArray:
    angles = widest_angle * (np.arange(order // 2) + 0.5) / (order // 2)
    upper = np.exp(-widest_angle / order + 1j * angles)
    return np.asarray(np.r_[upper, upper.conj(), [np.exp(-widest_angle)] * (order % 2)])


def _state_space(poles: ComplexArray, z: ComplexArray) -> _StateSpace:
    """Return real A and b with these poles, and the states (zI - A)^-1 b at each z."""
    real, upper = poles[poles.imag == 0].real, poles[poles.imag > 0]
    first, second = 1 / (z[:, None] - upper), 1 / (z[:, None] - upper.conj())
    states = np.hstack([1 / (z[:, None] - real), first + second, 1j * (first - second)])
    a = np.diag(np.r_[real, upper.real, upper.real])
    pair = len(real) + np.arange(len(upper))
    a[pair, pair + len(upper)], a[pair + len(upper), pair] = upper.imag, -upper.imag
    return a, np.r_[np.ones(len(real)), np.full(len(upper), 2.0), np.zeros(len(upper))], states


def _solved(columns: ComplexArray, target: ComplexArray, weight: FloatArray) -> FloatArray:
    """Return the real coefficients that fit complex columns to a target."""
    weighted, wanted = columns * weight[:, None], target * weight
    matrix = np.vstack([weighted.real, weighted.imag])
    scale = np.linalg.norm(matrix, axis=0)
    return np.asarray(
        np.linalg.lstsq(matrix / scale, np.r_[wanted.real, wanted.imag], rcond=1e-12)[0] / scale
    )


def _relocated(space: _StateSpace, target: ComplexArray, weight: FloatArray) -> ComplexArray:
    """Return the zeros of the sigma for which sigma * target is rational with the present poles."""
    a, b, states = space
    columns = np.hstack([states, np.ones((len(states), 1)), -target[:, None] * states])
    sigma = _solved(columns, target, weight)[-len(a) :]
    return _strictly_inside(np.linalg.eigvals(a - np.outer(b, sigma)).astype(complex))


def _with_zeros(
    poles: ComplexArray,
    space: _StateSpace,
    target: ComplexArray,
    weight: FloatArray,
    frequency: FloatArray,
    rate: float,
) -> tuple[DigitalFilter, ComplexArray, FloatArray]:
    """Return the minimum-phase filter with these poles, the plain fit's response, and its own gain."""
    a, b, states = space
    columns = np.hstack([states, np.ones((len(states), 1))])
    residues = _solved(columns, target, weight)
    # The system matrix at DC is sound, whereas the feed-through may be too small to divide by. The
    # eigenvalues of its inverse are 1 / (zero - 1).
    at_dc = np.vstack([np.column_stack([a - np.eye(len(a)), b]), residues / np.linalg.norm(residues)])
    bottom = np.linalg.eigvals(np.linalg.inv(at_dc)[:-1, :-1]).astype(complex)
    top = bottom + 1
    outside = abs(top) > abs(bottom)
    reflected = np.where(outside, bottom.conj(), top) / np.where(outside, top.conj(), bottom)
    zeros = _strictly_inside(reflected.astype(complex))
    shape = abs(DigitalFilter(zeros, poles, 1.0, rate).response(frequency))
    fitted = columns @ residues
    gain = float(shape @ abs(fitted) / (shape @ shape))
    return DigitalFilter(zeros, poles, gain, rate), fitted, np.asarray(gain * shape)


def _strictly_inside(roots: ComplexArray) -> ComplexArray:
    roots = inside_unit_circle(roots)
    return np.asarray(roots * _RADIUS / np.maximum(abs(roots), _RADIUS))
