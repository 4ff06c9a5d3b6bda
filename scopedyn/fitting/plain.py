"""Three small tools that scipy has too. Importing its own takes longer than a whole characterisation."""

import math
from collections.abc import Callable

import numpy as np

from scopedyn.core.arrays import FloatArray

_GOLDEN = (3 - math.sqrt(5)) / 2
_RELATIVE, _ABSOLUTE = math.sqrt(2.2e-16), 1e-9 / 3


def minimum_between(function: Callable[[float], float], low: float, high: float) -> float:
    """Return where a function is least, by parabolas and golden sections (Brent, 1973, chapter 5)."""
    # The three best points so far, the best first.
    x = w = v = low + _GOLDEN * (high - low)
    fx = fw = fv = function(x)
    step = earlier = 0.0
    while True:
        middle, close = (low + high) / 2, _RELATIVE * abs(x) + _ABSOLUTE
        if abs(x - middle) <= 2 * close - (high - low) / 2:
            return x
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        to_vertex = ((x - w) * r - (x - v) * q) / (2 * (q - r)) if q != r else math.inf
        if abs(earlier) > max(close, 2 * abs(to_vertex)) and low < x + to_vertex < high:
            earlier, step = step, to_vertex
            if min(x + step - low, high - x - step) < 2 * close:
                step = math.copysign(close, middle - x)
        else:
            earlier = (high if x < middle else low) - x
            step = _GOLDEN * earlier
        u = x + math.copysign(max(abs(step), close), step)
        fu = function(u)
        if fu <= fx:
            low, high = (low, x) if u < x else (x, high)
            (x, fx), (w, fw), (v, fv) = (u, fu), (x, fx), (w, fw)
            continue
        low, high = (u, high) if u < x else (low, u)
        if fu <= fw or w == x:
            (w, fw), (v, fv) = (u, fu), (w, fw)
        elif fu <= fv or v in (x, w):
            v, fv = u, fu


def pchip(x: FloatArray, y: FloatArray, at: FloatArray) -> FloatArray:
    """Return the shape-preserving cubic through real points (Fritsch and Butland, 1984), between them."""
    width = np.diff(x)
    secant = np.diff(y) / width
    slope = np.full(len(x), secant[0])
    if len(x) > 2:
        left, right = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
        with np.errstate(all="ignore"):
            harmonic = 1 / ((left / secant[:-1] + right / secant[1:]) / (left + right))
        slope[1:-1] = np.where(np.sign(secant[:-1]) * np.sign(secant[1:]) > 0, harmonic, 0.0)
        slope[0], slope[-1] = _end_slope(width, secant), _end_slope(width[::-1], secant[::-1])
    bend = (slope[:-1] + slope[1:] - 2 * secant) / width
    square, cube = (secant - slope[:-1]) / width - bend, bend / width
    i = np.clip(np.searchsorted(x, at, side="right") - 1, 0, len(x) - 2)
    s = at - x[i]
    return np.asarray(y[i] + slope[i] * s + square[i] * (s * s) + cube[i] * (s * s * s))


def _end_slope(width: FloatArray, secant: FloatArray) -> float:
    """Return that of the parabola through three points, limited so that the curve does not overshoot."""
    slope = ((2 * width[0] + width[1]) * secant[0] - width[0] * secant[1]) / (width[0] + width[1])
    return float(np.clip(slope, min(0, 3 * secant[0]), max(0, 3 * secant[0])))


def fast_length(least: int) -> int:
    """Return the first length from `least` whose only prime factors are 2, 3 and 5."""
    powers = range(max(least, 1).bit_length() + 1)
    odd = (own for i in powers for j in powers if (own := 3**i * 5**j) < 2 * max(least, 1))
    return int(min(own << ((max(least, 1) - 1) // own).bit_length() for own in odd))
