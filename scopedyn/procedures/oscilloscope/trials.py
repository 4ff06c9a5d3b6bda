"""The Monte Carlo check of an oscilloscope's first-order result."""

import numpy as np

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located
from scopedyn.procedures.oscilloscope.result import MonteCarlo
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.sensitivity import root_sum_square
from scopedyn.propagation.trials import Trials
from scopedyn.uncertainty.montecarlo import Progress, numerical_tolerance, simulate, trial_count

_COVERAGE, _NORMAL_K = 0.95, 1.959964
# JCGM 101 allows one or two digits. Two would take millions of trials.
_DIGITS = 1
# About a quarter of an hour on two cores.
_WORK = 100_000_000_000


def monte_carlo(scope: Scope, reading: Reading, progress: Progress | None) -> MonteCarlo:
    """Run the trials, and hold their 95 % interval against that of the first-order standard uncertainty."""
    with located(key="--trials"):
        trials = trial_count(scope.options.trials or "")
        if not scope.errors:
            raise InputError("Monte Carlo has no uncertainty to draw from", "Add --gain-uncertainty.")
        if any(errors.is_bound for errors in scope.errors.values()):
            raise InputError(
                "Monte Carlo needs a stated correlation: an unknown or a stationary one has a bound, but no"
                " distribution",
                'Add --correlation independent, full, or a length such as "500 MHz". A covariance file can go'
                " beside it, as --gain-uncertainty or --s11-uncertainty.",
            )
        model, seed = Trials(reading), scope.options.seed
        most = _WORK // model.work
        caps.at_most(
            trials or 0, most, "trials of a model this large", "Ask for fewer, or thin out the data."
        )
        run = simulate(
            model,
            trials,
            seed=seed,
            block=model.block,
            digits=_DIGITS,
            strictness=5,
            most=most,
            progress=progress,
        )
    metrics, linear = reading.metrics, root_sum_square(reading.from_sources)
    intervals = np.array([run.symmetric_interval(_COVERAGE, index) for index in range(len(linear))])
    distance = abs(intervals - reading.deviation[:, None] - np.outer(linear, [-_NORMAL_K, _NORMAL_K])).max(
        axis=1
    )
    # Below 0.001 % nothing shows in a report, and rounding would decide.
    tolerance = np.array([max(numerical_tolerance(u, _DIGITS), 1e-5) for u in linear])
    # Twice the standard error of a normal distribution's 2.5 % point.
    scatter = 2 * 2.67 * run.standard / np.sqrt(run.trials)
    undecided = (scatter > tolerance / 5) & (abs(distance - tolerance) < scatter)
    verdicts = [
        None if unsure else bool(near) for unsure, near in zip(undecided, distance <= tolerance, strict=True)
    ]
    return MonteCarlo(
        run.trials,
        model.redrawn,
        seed,
        run.settled,
        metrics.named(100 * run.mean),
        metrics.named(100 * run.standard),
        metrics.keyed([(float(low), float(high)) for low, high in 100 * intervals]),
        metrics.keyed(verdicts),
    )
