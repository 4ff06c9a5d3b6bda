"""A budget's totals by the GUM's law of propagation, and each row's share of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, listed, quoted
from scopedyn.core.remarks import Remark
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.core.units import positive
from scopedyn.uncertainty.budget import Budget, Nested
from scopedyn.uncertainty.distributions import coverage_factor, cumulative, probability
from scopedyn.uncertainty.dominance import Dominant, dominant
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.sampling import second_order
from scopedyn.uncertainty.units import Amount, fraction, is_level

# Those of ten readings. Below them, k = 2 covers less than 92 %.
_FEW_DOF = 9


@dataclass(frozen=True)
class Line:
    """A row as evaluated. `stated` and `standard` are in its `unit`; `contribution` is in the budget's."""

    source: str
    type: str
    distribution: str
    value: Amount | None
    stated: float
    unit: str
    divisor: float
    standard: float
    sensitivity: float
    contribution: float
    dof: float
    share_percent: float | None
    note: str
    kind: str = ""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Evaluation:
    """The totals, in `unit`. A relative budget has no `estimate`, but may be `relative_to` one."""

    name: str
    estimate: float | None
    unit: str
    relative_to: Amount | None
    combined: float
    expanded: float
    k: float
    coverage: float
    effective_dof: float
    expanded_percent: float | None
    type_a: float
    type_b: float
    second_order: float | None
    correlation_share_percent: float
    rows: tuple[Line, ...]
    budget: Budget = field(metadata=NOT_IN_JSON)
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()


def evaluate(budget: Budget, *, k: float | None = None, coverage: float | None = None) -> Evaluation:
    """Return a budget's totals, with k = 2 unless `k` or a `coverage` probability is given."""
    if k is not None and coverage is not None:
        raise InputError("both k and a coverage probability are given", "Give one of them.")
    combined, dof = budget.combined, _effective_dof(budget, budget.terms)
    if coverage is None:
        factor = 2.0 if k is None else positive(k, "", "k")
        covered = 2 * cumulative(factor, dof) - 1
    else:
        covered = probability(coverage)
        factor = coverage_factor(covered, dof)
    lead = dominant(budget)
    if lead and k is not None and abs(lead.coverage(factor) - 0.95) < 0.02:
        # This k was chosen for the dominant shape, as 1.65 is for a rectangle.
        covered, lead = lead.coverage(factor), None
    lines = tuple(_line(budget, *pair) for pair in zip(budget.rows, budget.slopes.per_row, strict=True))
    shares = math.fsum(line.share_percent or 0 for line in lines)
    of_type_a = np.array([row.type == "A" for row in budget.inputs])
    higher = second_order(budget)
    doubts = _warnings(budget, higher, dof, factor, covered if k is None and coverage is None else None)
    return Evaluation(
        name=budget.name,
        estimate=budget.estimate,
        unit=budget.unit,
        relative_to=budget.about if budget.estimate is None else None,
        combined=combined,
        expanded=factor * combined,
        k=factor,
        coverage=covered,
        effective_dof=dof,
        expanded_percent=_in_percent(budget, factor * combined),
        type_a=budget.standard_of(budget.terms * of_type_a),
        type_b=budget.standard_of(budget.terms * ~of_type_a),
        second_order=higher,
        correlation_share_percent=100 - shares if combined and abs(100 - shares) > 1e-9 else 0.0,
        rows=lines,
        budget=budget,
        warnings=(*budget.origin.warnings, *doubts, *([_not_normal(lead, covered, factor)] if lead else [])),
        assumptions=(*budget.origin.notes, *_assumptions(budget)),
    )


def _effective_dof(budget: Budget, terms: FloatArray) -> float:
    """Return the Welch-Satterthwaite degrees of freedom, u^4 / sum(v_i v_j c_ij / sqrt(dof_i dof_j)).

    v_i is an input's part of the variance, and c_ij the correlation of two inputs' estimated variances.
    Without correlations that is u^4 / sum(u_i^4 / dof_i); one sample counts as one input (Willink and Hall).
    """
    variances, dof = budget.variances_of(terms)
    total = math.fsum(variances)
    if total <= 0:
        return math.inf
    weights = variances / total / np.sqrt(dof)
    parts = weights**2
    for group in budget.groups:
        members = list(group.members)
        parts[members] = weights[members] * (group.kinship @ weights[members])
    inverse = math.fsum(parts)
    # Where correlated terms cancel, the formula falls below the fewest that any input has.
    return max(1 / inverse, float(dof[terms != 0].min())) if inverse > 0 else math.inf


def _line(budget: Budget, row: Row | Nested, slope: float) -> Line:
    if isinstance(row, Nested):
        terms = budget.terms_of(row)
        kinds = "+".join(sorted({own.type for own in row.budget.inputs}))
        note = row.budget.model.text if row.budget.model else f"{len(row.budget.rows)} rows"
        size, dof = budget.standard_of(terms), _effective_dof(budget, terms)
        row = Row(row.source, size, row.unit, 1.0, "budget", max(dof, 1), kinds, row.value, note=note)
    contribution = abs(slope * row.standard) if row.standard else 0.0
    ratio = contribution / budget.combined if budget.combined else None
    return Line(
        row.source, row.type, row.distribution, row.value, row.stated, row.unit, row.divisor, row.standard,
        slope, contribution, row.dof, None if ratio is None else 100 * ratio * ratio, row.note, row.kind,
    )  # fmt: skip


def _in_percent(budget: Budget, expanded: float) -> float | None:
    if is_level(budget.unit):
        return None
    if budget.estimate is None:
        return 100 * expanded * relative if (relative := fraction(budget.unit)) else None
    return 100 * expanded / abs(budget.estimate) if budget.estimate and not fraction(budget.unit) else None


def _assumptions(budget: Budget) -> Iterator[Remark]:
    if not budget.groups:
        yield Remark("inputs_uncorrelated", "The inputs are taken to be uncorrelated.")
    for group in budget.groups:
        rows = [budget.inputs[i] for i in group.members]
        yield Remark(
            "inputs_correlated",
            f"{_names(rows)} are correlated. They are uncorrelated with all other inputs.",
        )
        for sample in dict.fromkeys(group.samples):
            own = [row for row, its in zip(rows, group.samples, strict=True) if its == sample]
            if len(own) > 1:
                yield Remark(
                    "inputs_of_one_sample",
                    f"{_names(own)} are taken to come from one set of readings, and count as one input "
                    f"with {own[0].dof:g} degrees of freedom.",
                )
    if budget.size - len(budget.children) > len(budget.inputs):
        yield Remark(
            "input_shared",
            "An input that enters by several rows is one quantity, so those rows are correlated.",
        )


def _names(rows: list[Row]) -> str:
    return listed(quoted(row.source) for row in rows)


def _not_normal(lead: Dominant, claimed: float, factor: float) -> Remark:
    return Remark(
        "dominant_row",
        f"The {lead.row.distribution} row {quoted(lead.row.source)} holds {100 * lead.share:.0f} % of the "
        f"variance, so the result is not normally distributed. A coverage probability of {100 * claimed:.1f} "
        f"% takes k = {lead.factor(claimed):.2f}, not {factor:.2f}. Give k, or use a Monte Carlo's interval.",
    )


def _warnings(
    budget: Budget, higher: float | None, dof: float, factor: float, default_coverage: float | None
) -> Iterator[Remark]:
    first = budget.combined
    if higher is not None and not abs(higher - first) <= 0.05 * first:
        effect = "the second-order terms are too large to use"
        if math.isfinite(higher):
            effect = f"second-order terms move u from {first:.3g} to {higher:.3g} {budget.unit}".strip()
        yield Remark(
            "model_not_linear",
            f"The model is not linear over its inputs' spread: {effect}. Use the Monte Carlo result.",
        )
    elif not first:
        yield Remark("zero_uncertainty", "The combined uncertainty is zero.")
    if higher is None and not budget.linear:
        yield Remark(
            "linearity_unchecked",
            "The model is too large for its linearity to be checked. Use a Monte Carlo to check it.",
        )
    if not 1 <= factor <= 15:
        yield Remark(
            "unusual_coverage_factor",
            f"k = {factor:g} is no usual coverage factor. For a probability, give the coverage instead.",
        )
    if default_coverage and dof * (1 + 1e-9) < _FEW_DOF:
        yield Remark(
            "few_degrees_of_freedom",
            f"With {dof:.1f} effective degrees of freedom, k = 2 covers only {100 * default_coverage:.0f} %. "
            "Take more readings, or ask for a coverage probability.",
        )
    for row in budget.inputs:
        if row.readings and not row.stated:
            yield Remark(
                "equal_readings",
                f"The readings of {quoted(row.source)} are all equal. Does a row cover their resolution?",
            )
    for own in () if budget.model else budget.rows:
        if isinstance(own, Row) and own.lopsided:
            yield Remark(
                "asymmetric_limits",
                f"{quoted(own.source)} has asymmetric limits, with the mean {own.value}. Without a model "
                "only its spread counts, and the estimate is not corrected for it.",
            )
