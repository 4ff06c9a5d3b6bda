"""Evaluate an uncertainty budget, from a file or from Python."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from scopedyn.core.errors import InputError, located
from scopedyn.core.origin import merged
from scopedyn.core.remarks import Remark
from scopedyn.core.result import Result
from scopedyn.loaders.budgets.contents import BudgetFile, keyed
from scopedyn.loaders.budgets.files import BudgetReader
from scopedyn.loaders.budgets.schema import Limits, Settings
from scopedyn.loaders.jobs import checked_options
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.oscilloscope.rows import double_counting, scope_rows
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.conformity import Conformity, assess
from scopedyn.uncertainty.evaluation import Evaluation, evaluate
from scopedyn.uncertainty.montecarlo import Progress, trial_count
from scopedyn.uncertainty.rows import Given, Row
from scopedyn.uncertainty.sampling import MonteCarlo, propagate, sampling_assumptions, sampling_warnings
from scopedyn.uncertainty.units import Amount, amount, conversion, expressed

if TYPE_CHECKING:
    from scopedyn.procedures.oscilloscope.result import Characterisation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BudgetResult(Evaluation, Result):
    """An evaluated budget. `monte_carlo` and `conformity` are None unless they were asked for."""

    procedure = "budget"

    model: str | None
    monte_carlo: MonteCarlo | None
    conformity: Conformity | None


def evaluate_budget(
    budget: PathLike | Budget,
    *,
    estimate: Given | None = None,
    unit: str | None = None,
    k: float | None = None,
    coverage: float | None = None,
    trials: int | str | None = None,
    seed: int | None = None,
    digits: int | None = None,
    scope: "PathLike | Characterisation | None" = None,
    metric: str | None = None,
    scope_method: str | None = None,
    lower: float | str | None = None,
    upper: float | str | None = None,
    decision_rule: str | None = None,
    guard_band: float | None = None,
    sheet: str | None = None,
    progress: Progress | None = None,
) -> BudgetResult:
    """Evaluate a `Budget`, a table or a TOML file. An argument overrides what the file says.

    `k` is 2 unless it or a `coverage` probability is given. `trials` (a number, or "adaptive") adds a
    Monte Carlo, which validates the first order to `digits` digits. `scope` adds an oscilloscope's rows
    for a `metric`. `lower` and `upper` are limits to judge the estimate by; `guard_band` is in units of U.

    >>> from scopedyn.uncertainty.rows import type_b
    >>> rows = [type_b("Meter", standard_uncertainty="0.3 %"), type_b("Shunt", standard_uncertainty="0.4 %")]
    >>> evaluate_budget(Budget("Current", rows)).expanded
    1.0
    """
    reader = BudgetReader(scope_rows, metric or "", scope_method or "")
    file = _as_file(budget) if isinstance(budget, Budget) else reader.read(budget, sheet)
    asked = {"k": k, "coverage": coverage, "trials": trials, "seed": seed, "digits": digits}
    stated = dict(file.settings or {}) | ({} if k is coverage is None else {"k": None, "coverage": None})
    settings = checked_options(stated | _given(asked), Settings)
    judged = _given(
        {"lower": lower, "upper": upper, "decision_rule": decision_rule, "guard_band": guard_band}
    )
    limits = checked_options(dict(file.limits or {}) | judged, Limits) if judged else file.limits

    more: Sequence[Row] = ()
    if scope is not None:
        more, origin = reader.scope(scope)
        file = replace(file, origin=merged(file.origin, origin))
    if not isinstance(budget, Budget) or more or estimate is not None or unit is not None:
        budget = _with_unit(file, unit).budget(more, estimate=estimate, unit=unit)
    with located(file.origin.name):
        return _result(budget, settings, limits, progress)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _as_file(budget: Budget) -> BudgetFile:
    """Return a budget's parts, so that rows or an estimate can be added as to a file's."""
    by_identity = {row.identity: row for row in budget.inputs}
    pairs: Any = {
        tuple(by_identity[own] for own in pair): r
        for pair, r in budget.pairs.items()
        if pair <= by_identity.keys()
    }
    model = budget.model.text if budget.model else None
    rows = keyed(budget.rows, budget.symbols if len(set(budget.symbols)) == len(budget.rows) else ())
    return BudgetFile(
        budget.name,
        rows,
        budget.origin,
        model,
        None if model else budget.about,
        budget.unit,
        budget.slopes.power,
        pairs,
    )


def _with_unit(file: BudgetFile, unit: str | None) -> BudgetFile:
    """Give a table that names no unit at all the one that the user asks for."""
    if not unit or file.model or any(row.unit for row in file.rows.values()):
        return file
    rows = {key: replace(row, unit=unit) for key, row in file.rows.items()}
    said = Remark("unit_assumed", f"it names no unit, so its rows are taken in {unit}.")
    return replace(file, rows=rows, origin=file.origin.noting(said))


def _result(
    budget: Budget, settings: Settings, limits: Limits | None, progress: Progress | None
) -> BudgetResult:
    first = evaluate(budget, k=settings.k, coverage=settings.coverage)
    simulated, assumptions = None, first.assumptions
    if settings.trials is not None:
        simulated = propagate(
            budget, trial_count(settings.trials), dof=first.effective_dof, seed=settings.seed,
            coverage=first.coverage if settings.coverage else 0.95, digits=settings.digits, progress=progress,
        )  # fmt: skip
        assumptions += tuple(sampling_assumptions(budget))
    if limits:
        said = "The verdict and the probability of conformance take a normal distribution with u."
        assumptions += (Remark("verdict_from_normal", said),)
    conformity = _judged(first, limits) if limits else None
    warnings = (*first.warnings, *double_counting(budget.inputs), *_warnings(budget, simulated))
    if conformity and simulated and not simulated.validated and budget.estimate is not None:
        inside = np.clip(simulated.samples, conformity.lower, conformity.upper) == simulated.samples
        said = f"The verdict rests on the first order. Of the trials, {100 * inside.mean():.2f} % conform."
        warnings += (Remark("verdict_on_first_order", said),)
    in_force = dict(settings) | {"k": first.k} | ({} if simulated else {"seed": None, "digits": None})
    rule = limits.model_dump(include={"decision_rule", "guard_band"}) if limits else {}
    return BudgetResult(
        **vars(replace(first, warnings=warnings, assumptions=assumptions)),
        model=budget.model.text if budget.model else None,
        monte_carlo=simulated,
        conformity=conformity,
        settings=in_force | ({"trials": simulated.trials} if simulated else {}) | rule,
        inputs=budget.origin.files,
    )


def _judged(first: Evaluation, limits: Limits) -> Conformity:
    about = first.budget.about
    if about is None:
        raise InputError("there are limits, but no estimate to judge", "Give the estimate with its unit.")
    factor = abs(conversion(first.unit, about.unit, about, first.budget.slopes.power))
    lower, upper = (None if end is None else _limit(end, about) for end in (limits.lower, limits.upper))
    return assess(
        about.value, factor * first.combined, factor * first.expanded, lower, upper,
        rule=limits.decision_rule, guard=limits.guard_band,
    )  # fmt: skip


def _limit(given: Given, about: Amount) -> float:
    return expressed(amount(given, about.unit), about.unit)


def _warnings(budget: Budget, simulated: MonteCarlo | None) -> Iterator[Remark]:
    if not budget.unit and not budget.model:
        yield Remark("no_unit", "The budget names no unit.")
    if simulated is None:
        return
    if not simulated.validated:
        yield Remark(
            "first_order_rejected",
            "The Monte Carlo does not validate the first order (JCGM 101, clause 8). Prefer its interval.",
        )
    if simulated.marginal:
        yield Remark(
            "validation_marginal",
            "The validation is too close to call with this many trials. Use more, or fewer digits.",
        )
    if simulated.settled is False:
        yield Remark(
            "trials_unsettled",
            f"After {simulated.trials:,} trials, the results had not settled to a fifth of the tolerance.",
        )
    yield from sampling_warnings(budget)
