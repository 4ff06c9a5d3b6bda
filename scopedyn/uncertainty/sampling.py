"""A budget beyond the first order: its second-order terms, and the propagation of its distributions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray, IntArray
from scopedyn.core.errors import quoted
from scopedyn.core.remarks import Remark
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.copula import Copula
from scopedyn.uncertainty.distributions import DIVISORS, Shape, coverage_factor
from scopedyn.uncertainty.model import value_of
from scopedyn.uncertainty.montecarlo import Progress, numerical_tolerance, simulate, validates
from scopedyn.uncertainty.rows import Row

DRAWS = 5_000_000_000
SECOND_ORDER_INPUTS = 100
_STEP = 0.05  # in standard deviations


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """`interval` is probabilistically symmetric. `validated`: it confirms `first_order_interval`."""

    trials: int
    mean: float
    standard: float
    coverage: float
    interval: tuple[float, float]
    shortest_interval: tuple[float, float]
    first_order_interval: tuple[float, float]
    tolerance: float
    validated: bool
    marginal: bool  # Whether other random numbers could well turn `validated` round.
    settled: bool | None
    samples: FloatArray = field(repr=False, metadata=NOT_IN_JSON)  # in rising order


def deviations(budget: Budget, standardised: FloatArray, order: IntArray | None = None) -> FloatArray:
    """Return the measurand less its estimate, for inputs given in standard deviations, one trial a column.

    `order` gives each input's row in `standardised`, where that is not its index in the budget.
    """
    places = np.arange(len(budget.inputs)) if order is None else order
    known: dict[Budget, FloatArray] = {}

    def of_row(own: Budget, index: int, factor: float) -> FloatArray:
        row = own.rows[index]
        if isinstance(row, Row):
            return np.asarray(standardised[places[budget.index[row.identity]]] * (row.standard * factor))
        if row.budget not in known:
            known[row.budget] = of_budget(row.budget)
        return known[row.budget] * (row.factor * factor)

    def of_budget(own: Budget) -> FloatArray:
        if own.linear:
            terms = np.zeros(len(standardised))
            terms[places[[budget.index[row.identity] for row in own.inputs]]] = own.terms
            return terms @ standardised
        total = np.zeros(standardised.shape[1])
        if own.model is None:
            return sum((of_row(own, i, slope) for i, slope in enumerate(own.slopes.per_row)), total)
        inputs = [of_row(own, index, factor) + value for index, value, factor in own.slopes.arguments]
        return np.asarray(total + value_of(own.model, inputs) / own.slopes.output - own.estimate)

    return of_budget(budget)


def second_order(budget: Budget) -> float | None:
    """Return u with the next terms of the Taylor series (GUM 5.1.2, note), or None if there is no model.

    u^2 = sum f_i^2 + sum (f_ij^2 / 2 + f_i f_ijj), in inputs that are independent and of unit variance.
    """
    varying = np.flatnonzero([row.standard > 0 for row in budget.inputs])
    if budget.linear or len(varying) > SECOND_ORDER_INPUTS or len(varying) * budget.work > 100_000:
        return None
    steps = np.zeros((len(budget.inputs), len(varying)))
    steps[varying, np.arange(len(varying))] = _STEP
    for group in budget.groups:
        members = [i for i in group.members if budget.inputs[i].standard > 0]
        kept = np.isin(group.members, members)
        values, vectors = np.linalg.eigh(group.matrix[np.ix_(kept, kept)])
        steps[members] = vectors * np.sqrt(values.clip(0)) @ steps[members]
    slopes, added = budget.terms @ steps / _STEP, 0.0
    with np.errstate(all="ignore"):
        for slope, step in zip(slopes, steps.T, strict=True):
            around = np.hstack([steps, -steps, 0 * step[:, None]])
            change = deviations(budget, around + step[:, None]) - deviations(budget, around - step[:, None])
            above, below = np.split(change[:-1] / (2 * _STEP), 2)
            mixed, third = (above - below) / (2 * _STEP), (above + below - change[-1] / _STEP) / _STEP**2
            # Where u is a tiny fraction of the estimate, the differences hold nothing but rounding.
            floor = 16 * np.spacing(abs(budget.estimate or 0.0)) / _STEP**2
            added += mixed**2 @ (abs(mixed) > floor) / 2 + slope * (third @ (abs(third) > floor / _STEP))
    variance = budget.combined**2 + added
    return math.sqrt(variance) if 0 <= variance < math.inf else math.nan


class _Sampler:
    """Draws the inputs, with those of one shape side by side so that one call draws them all."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        linked = [i for group in budget.groups for i in group.members]
        self.alike: dict[Shape, list[int]] = {}
        for i in sorted(set(range(len(budget.inputs))) - set(linked)):
            self.alike.setdefault(budget.inputs[i].shape, []).append(i)
        self.copulas = _copulas(budget)
        self.order = np.argsort([*(i for members in self.alike.values() for i in members), *linked])

    def __call__(self, generator: np.random.Generator, count: int) -> FloatArray:
        draws, first = np.empty((len(self.order), count)), 0
        for shape, members in self.alike.items():
            shape.draw(generator, draws[first : first + len(members)])
            first += len(members)
        for copula in self.copulas:
            copula.draw(generator, draws[first : first + len(copula.shapes)])
            first += len(copula.shapes)
        return deviations(self.budget, draws, self.order)


def _copulas(budget: Budget) -> list[Copula]:
    return [Copula(group, [budget.inputs[i].shape for i in group.members]) for group in budget.groups]


def propagate(
    budget: Budget,
    trials: int | None,
    *,
    dof: float = math.inf,
    coverage: float = 0.95,
    seed: int = 0,
    digits: int = 2,
    progress: Progress | None = None,
) -> MonteCarlo:
    """Propagate the distributions, and validate the first order with its `dof` (JCGM 101, 7 and 8)."""
    caps.at_most((trials or 0) * budget.work, DRAWS, "draws (trials times rows)", "Ask for fewer trials.")
    block = min(max(2_000_000 // sum(len(own.inputs) for own in budget.family), 100), 20_000)
    run = simulate(
        _Sampler(budget), trials, seed=seed, block=block, coverage=coverage, digits=digits, strictness=5,
        most=DRAWS // budget.work, progress=progress,
    )  # fmt: skip
    centre, expanded = budget.estimate or 0.0, coverage_factor(coverage, dof) * budget.combined
    interval, shortest = run.symmetric_interval(coverage), run.shortest_interval(coverage)
    standard = budget.combined or float(run.standard[0])
    tolerance = numerical_tolerance(standard, digits)
    excess = max(abs(interval[0] + expanded), abs(interval[1] - expanded)) - tolerance
    return MonteCarlo(
        run.trials,
        centre + float(run.mean[0]),
        float(run.standard[0]),
        coverage,
        (centre + interval[0], centre + interval[1]),
        (centre + shortest[0], centre + shortest[1]),
        (centre - expanded, centre + expanded),
        tolerance,
        validates(interval, 0.0, expanded, standard, digits),
        abs(excess) < 2 * _noise_of_ends(run.ordered(), coverage),
        run.settled,
        centre + run.ordered(),
    )


def _noise_of_ends(ordered: FloatArray, coverage: float) -> float:
    """Return the standard error of an interval's ends, from the binomial scatter of their ranks."""
    tail = len(ordered) * (1 - coverage) / 2
    ranks = np.clip([tail - math.sqrt(tail), tail + math.sqrt(tail) + 1], 0, len(ordered) - 1).astype(int)
    return float(max(np.ptp(ordered[ranks]), np.ptp(ordered[-1 - ranks])) / 2)


def sampling_assumptions(budget: Budget) -> Iterator[Remark]:
    """Yield what the Monte Carlo takes for granted beyond the first order."""
    if any(row.shape.dof < math.inf for row in budget.inputs):
        yield Remark(
            "trials_from_student",
            "The Monte Carlo draws normal rows with finite degrees of freedom from Student's t "
            "(JCGM 101, 6.4.9), so its standard deviation is larger than the combined uncertainty.",
        )
    if any(budget.inputs[i].distribution in DIVISORS for group in budget.groups for i in group.members):
        yield Remark(
            "gaussian_copula",
            "The Monte Carlo joins correlated rows that are not normal by a Gaussian copula, "
            "set so that the trials have the stated correlation.",
        )


def sampling_warnings(budget: Budget) -> Iterator[Remark]:
    """Yield where the trials cannot be what the budget states."""
    if any(row.shape.dof <= 2 and row.standard for row in budget.inputs):
        yield Remark(
            "trials_without_variance",
            "Student's t has no variance up to 2 degrees of freedom. Ignore the Monte Carlo's u.",
        )
    for group, copula in zip(budget.groups, _copulas(budget), strict=True):
        gaps = np.abs(np.triu(copula.reached - group.matrix, 1))
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        if gaps[i, j] > 0.002:
            first, second = (quoted(budget.inputs[group.members[own]].source) for own in (i, j))
            yield Remark(
                "correlation_not_reached",
                f"With their distributions, the trials of {first} and {second} reach a correlation of "
                f"{copula.reached[i, j]:.3f}, not {group.matrix[i, j]:.3f}. "
                "The first order is not affected.",
            )
