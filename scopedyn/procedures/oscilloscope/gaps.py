"""What a table of gain points leaves unknown: terms where something limits it, and else warnings."""

from collections.abc import Iterator

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.propagation.doubts import Doubt, Probe, Scale
from scopedyn.propagation.features import DELAYS, LONGEST_ECHO, Features
from scopedyn.propagation.gaps import ExcessPhase, Gaps, all_pass_effect
from scopedyn.propagation.instrument import Bench

# A feature of 1 % is worth a warning if it moves a metric by this much, and by this share of its U.
_LEAST_EFFECT, _SHARE_OF_U = 0.002, 1 / 6
_MOST_ASKED = 5
# An all-pass is a gross fault that few oscilloscopes have. It is worth a warning if it moves a metric by more
# than U, and by more than it moves the smooth pulse on the slowest oscilloscope that suits that pulse.
_LEAST_OF_ALL_PASS = 0.03


def gaps_of(bench: Bench, options: ScopeOptions) -> tuple[Doubt, ...]:
    """Return the unknowns of a bench whose gain is a table of measured points."""
    doubts: list[Doubt] = []
    if bench.gain.relative and options.dc_accuracy is not None:
        remedy = "a gain that is calibrated absolutely"
        doubts.append(
            Scale(
                kind="dc_accuracy",
                label="DC accuracy",
                remedy=remedy,
                stands_for=("level",),
                limit=options.dc_accuracy,
            )
        )
    if options.gaps:
        doubts.append(
            Gaps(
                kind="gaps",
                label="gain below and between its calibration points",
                remedy="more gain points, above all at low frequencies",
                dc_accuracy=options.dc_accuracy,
                flatness=options.flatness,
            )
        )
    if options.gaps and bench.phase == "unknown":
        label, remedy = (
            "phase beyond minimum or linear",
            "the oscilloscope's phase, as recorded steps give it",
        )
        doubts.append(ExcessPhase(kind="excess_phase", label=label, remedy=remedy))
    return tuple(doubts)


def assumptions(bench: Bench) -> Iterator[Remark]:
    if any("level" in doubt.stands_for for doubt in bench.doubts):
        text = "The relative gain takes its level from dc_accuracy, which the envelope's total holds too."
        yield Remark("dc_accuracy", text)
    if any(isinstance(doubt, Gaps) for doubt in bench.doubts):
        yield Remark(
            "gaps",
            "Below and between its points the gain may have shelves, and echoes up to"
            f" {si(LONGEST_ECHO, 's')}. Their sizes come from the points' own roughness or, where the points"
            " cannot show them, from dc_accuracy, flatness and the ripple of S11."
            + " With no flatness, a relative gain is taken to be as flat as dc_accuracy."
            * bench.gain.relative,
        )


def blind_spots(probe: Probe, expanded: FloatArray) -> Iterator[Remark]:
    """Yield a warning for each kind of feature that nothing limits, and that matters beside `expanded`."""
    yield from _of_magnitude(probe, expanded)
    bench = probe.instrument.bench
    if not any(isinstance(doubt, ExcessPhase) for doubt in bench.doubts):
        return
    frequency = bench.gain.bandwidth or float(bench.gain.frequency[-1])
    try:
        effects = all_pass_effect(probe, frequency)
    except InputError:
        effects = np.ones(len(expanded))
    if (excess := np.nan_to_num(effects / np.maximum(expanded, _LEAST_OF_ALL_PASS))).max() > 1:
        worst = int(np.argmax(excess))
        yield Remark(
            "unmeasured_phase",
            f"This pulse is sensitive to the oscilloscope's phase, which was not measured. An all-pass at"
            f" {si(frequency, 'Hz', 2)} would not show in the gain, yet would move {_named(probe, worst)} by"
            f" {100 * effects[worst]:.1f} %, more than U. Measure the phase, or record fast steps.",
        )


def _of_magnitude(probe: Probe, expanded: FloatArray) -> Iterator[Remark]:
    for gaps in (doubt for doubt in probe.instrument.bench.doubts if isinstance(doubt, Gaps)):
        features, effects = gaps.features(probe), 0.01 * gaps.unknown(probe)
        weight = np.nan_to_num(effects / np.maximum(_LEAST_EFFECT, _SHARE_OF_U * expanded)[:, None])
        for shelves in (True, False):
            own = weight * (features.is_shelf == shelves)
            if own.max() <= 1:
                continue
            metric, index = np.unravel_index(np.argmax(effects * (own > 1)), own.shape)
            what = (
                f"a shelf in the gain near {si(features.corners[index - len(DELAYS)], 'Hz', 1)}"
                if shelves
                else f"an echo after {si(DELAYS[index], 's', 2)}"
            )
            held = (
                "but U holds one only as large as dc_accuracy"
                if gaps.stand_in(features)
                else "which is not in U"
            )
            stated = "dc_accuracy" if shelves and not features.gain.relative else "flatness"
            yield Remark(
                "unmeasured_shelf" if shelves else "unmeasured_echo",
                f"The gain points cannot show {what}. One of 1 % would move {_named(probe, int(metric))} by"
                f" {100 * effects[metric, index]:.2f} %, {held}. Ask the calibration laboratory for"
                f" {_points_to_ask(features, own.max(axis=0))}, or state {stated}.",
            )


def _named(probe: Probe, index: int) -> str:
    words = probe.metrics.present[index].words
    return f"the {words}" if words[0].islower() else words


def _points_to_ask(features: Features, weight: FloatArray) -> str:
    """Return round frequencies which would show the features that have a `weight` above 1."""
    points, asked = features.gain.frequency, list[float]()
    candidates = np.outer(10.0 ** np.arange(0, 10), [1, 2, 3, 5, 7]).ravel()
    candidates = candidates[(candidates >= features.corners[0] / 10) & (candidates < points[-1] / 2)]
    while (blind := weight * ~features.seen_by(points)).max() > 1:
        if len(asked) == _MOST_ASKED or not len(candidates):
            return (
                f"steps of 100 MHz or less, and for points at {', '.join(si(f, 'Hz') for f in sorted(asked))}"
            )
        wanted = blind > 1
        apart = abs(features.at(candidates).real[:, wanted] - features.at(points[:2]).real[-1, wanted])
        asked.append(candidates[np.argmax(np.minimum(apart, 0.9) @ blind[wanted])])
        points, candidates = np.union1d(points, asked), np.setdiff1d(candidates, asked)
    return f"{'a point' if len(asked) == 1 else 'points'} at {', '.join(si(f, 'Hz') for f in sorted(asked))}"
