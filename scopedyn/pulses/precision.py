"""The standard uncertainty that a record's own noise, quantisation and sampling give its metrics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.pulses.curve import SampledCurve
from scopedyn.pulses.edge import Edge
from scopedyn.pulses.gradients import Curve, Gradient, Tap, in_role, levels
from scopedyn.pulses.metrics import Measured

# With n samples in the rise time, interpolation misses the ideal pulse's rise time and peak by at most
# size / n^power of their values, at any sampling phase. The tests hold both bounds from 2 to 20 GS/s.
_RISE_BOUND, _PEAK_BOUND = (0.45, 2.6), (0.12, 3.5)
# Broad tops and slow tails are smoothed widely, by a width chosen from the same noisy samples. The bias and
# the scatter that this adds are taken as this share of the noise that is left. The tests hold the coverage.
_SMOOTHING = 0.8


@dataclass(frozen=True)
class OwnUncertainty:
    """A metric's standard uncertainty from the record alone, in the metric's unit, and its three parts.

    `stuck` is the part of `quantisation` that may be the same in every shot, so that no scatter shows it.
    `bias` is the same in every shot too: noise lifts the largest of many like values, and a level may drift.
    """

    standard: float
    noise: float
    quantisation: float
    sampling: float
    stuck: float
    bias: float


def own_uncertainties(edge: Edge, measured: Measured) -> dict[str, OwnUncertainty]:
    """Return the first-order propagation through the very weights that gave each metric."""
    pairs = zip(measured.metrics.names, measured.gradients(edge.trace.noise.rms), strict=True)
    sharp = measured.metrics.reads_edge_and_values
    tops = [] if sharp else [tap for own in measured.moves().values() for tap in in_role(own.level, "broad")]
    lifts = {(tap.curve, tap.time): _lift(tap, edge) for tap in tops}
    return {name: _of(own, edge, measured.rise, sharp, _bias(own, lifts)) for name, own in pairs if own}


def _bias(gradient: Gradient, lifts: Mapping[tuple[Curve, float], float]) -> float:
    """A lifted top also moves each instant that is timed at a share of it."""
    sizes = (
        weight * (1.0 if tap.role == "doubt" else lifts.get((tap.curve, tap.time), 0.0))
        for tap, weight in gradient.items()
        if not tap.order
    )
    return math.hypot(*sizes)


def _of(whole: Gradient, edge: Edge, rise: float, sharp: bool, bias: float) -> OwnUncertainty:
    """A `sharp` pulse is smoothed little on its steep edge, and is never timed where it lingers."""
    doubt, allowance = (0.0, 0.0) if sharp else (math.hypot(*in_role(whole, "doubt").values()), _SMOOTHING)
    gradient = {tap: weight for tap, weight in whole.items() if tap.role != "doubt"}
    noise, count = edge.trace.noise, edge.baseline_samples
    weights = _on_samples(gradient)
    # The baseline is taken off every sample.
    on_baseline = float(weights.sum()) ** 2 if count else 0.0
    total = noise.variance(weights) + on_baseline * noise.variance_of_mean(max(count, 1))
    white = float(weights @ weights) + on_baseline / max(count, 1)
    rounding = min(white * noise.step**2 / 12, total)
    lift = sum((weight * _lift(tap, edge)) ** 2 for tap, weight in in_role(gradient, "broad").items())
    stuck = _stuck(gradient) * noise.stuck
    terms = (
        # The lift of a broad maximum is one of the errors that the allowance is for.
        math.sqrt(total - rounding + max(lift, allowance**2 * total) + doubt**2),
        math.sqrt(rounding + stuck**2),
        _sampling(gradient, rise, max(rise / edge.trace.interval, 1.0), noise.rms / rise),
    )
    return OwnUncertainty(math.hypot(*terms), *terms, stuck, bias)


def _on_samples(gradient: Gradient) -> FloatArray:
    """Return the weight of each of the record's samples, from the first that counts to the last."""
    parts = []
    for tap, weight in gradient.items():
        assert isinstance(tap.curve, SampledCurve)
        start, own = tap.curve.weights(tap.time, tap.order, tap.span)
        parts.append((start, weight * own))
    earliest, interval = min(start for start, _ in parts), next(iter(gradient)).curve.interval
    placed = [(round((start - earliest) / interval), own) for start, own in parts]
    weights = np.zeros(max(first + len(own) for first, own in placed))
    for first, own in placed:
        weights[first : first + len(own)] += own
    return weights


def _stuck(gradient: Gradient) -> float:
    """Return the weight of the rounding errors that no averaging removes: each level's, and the baseline's.

    On an edge each sample falls on another step, so a crossing has none of its own.
    """
    values = {tap: weight for tap, weight in gradient.items() if not tap.order}
    if own := levels(values):
        return math.hypot(*own.values(), sum(own.values()))
    return math.hypot(*in_role(values, "reference").values(), sum(values.values()))


def _sampling(gradient: Gradient, rise: float, samples: float, least_slope: float) -> float:
    timing, size = (bound / samples**power / math.sqrt(3) for bound, power in (_RISE_BOUND, _PEAK_BOUND))
    instants = [
        abs(weight) * max(abs(tap.curve.at(tap.time)[1]), least_slope)
        for tap, weight in in_role(gradient, "crossing").items()
    ]
    values = [w * tap.curve.at(tap.time)[0] for tap, w in levels(gradient).items() if not tap.order]
    return math.hypot(timing * rise * max(instants, default=0.0), size * math.hypot(*values))


def _lift(tap: Tap, edge: Edge) -> float:
    """Return how far noise lifts a broad maximum, which is the more, the more rivals it has."""
    assert isinstance(tap.curve, SampledCurve)
    noise, level = edge.trace.noise, tap.curve.at(tap.time)[0]
    spread = math.sqrt(noise.variance(tap.curve.weights(tap.time)[1]))
    sign = -1 if level < np.median(tap.curve.samples) else 1
    near = np.count_nonzero(sign * (tap.curve.samples - level) > -3 * spread)
    rivals = near * (spread / noise.rms) ** 2 if spread else 0.0
    return spread * math.sqrt(math.log(max(rivals / 2, 1.0)))
