"""The one budget type: rows that add up or enter a model, linearised down to their elementary inputs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, located, quoted, suggestion
from scopedyn.core.origin import Origin, merged
from scopedyn.uncertainty.correlation import Pairs, groups_of, joined, pairs_among
from scopedyn.uncertainty.expression import parse
from scopedyn.uncertainty.rows import LARGEST, Given, Row
from scopedyn.uncertainty.sensitivities import Slopes, derived, given
from scopedyn.uncertainty.units import Amount, amount, conversion, fraction

ROWS = 20_000
NESTING = 20
Correlations = Mapping[tuple[str | Row, ...], float | None]


@dataclass(frozen=True, eq=False)
class Nested:
    """A budget as a row of another. `factor` turns the budget's unit into `unit`."""

    source: str
    budget: "Budget"
    unit: str
    factor: float = 1.0
    sensitivity: Amount | None = None
    place: tuple[str, int | None, str] = field(default=("", None, ""), repr=False)

    @property
    def value(self) -> Amount | None:
        return self.budget.about


class Budget:
    """The uncertainty of one measurand.

    Without a `model`, the rows are deviations about the `estimate`, each times its sensitivity. With one,
    the rows are its inputs, by their keys in a mapping or else by their sources. A row may be a budget.
    `correlations` maps names of rows to their coefficient, or to None for that of their readings. `power`
    says that dB and % convert as for a power rather than an amplitude.

    >>> from scopedyn.uncertainty.rows import type_b
    >>> rows = [type_b("Scope", standard_uncertainty="3 ps"), type_b("Chain", standard_uncertainty="0.5 %")]
    >>> Budget("Rise time", rows, estimate="800 ps").combined
    5.0
    """

    inputs: tuple[Row, ...]

    def __init__(
        self,
        name: str,
        rows: "Iterable[Row | Nested | Budget] | Mapping[str, Row | Nested | Budget]",
        *,
        model: str | None = None,
        estimate: Given | None = None,
        unit: str | None = None,
        correlations: Correlations | None = None,
        power: bool | None = None,
        origin: Origin | None = None,
    ) -> None:
        listed = list(rows.values() if isinstance(rows, Mapping) else rows)
        self.name = name
        self.rows = tuple(row.as_row() if isinstance(row, Budget) else row for row in listed)
        self.symbols = tuple(rows if isinstance(rows, Mapping) else (row.source for row in self.rows))
        self.children: tuple[Budget, ...] = tuple(row.budget for row in self.rows if isinstance(row, Nested))
        self.depth: int = max((child.depth + 1 for child in self.children), default=0)
        self.size: int = len(self.rows) + sum(len(child.inputs) for child in self.children)
        self._check_size()
        self.model = None if model is None else parse(model, set(self.symbols))
        about = None if estimate is None else amount(estimate, unit or "")
        self.slopes: Slopes = (
            derived(self.model, self.symbols, self.rows, about, unit, power)
            if self.model
            else given(self.rows, about, unit, power)
        )
        self.unit, self.about = self.slopes.unit, self.slopes.about
        self.origin: Origin = merged(
            origin or Origin(), self.slopes.remarks, *(c.origin for c in self.children)
        )
        self.inputs, self.terms = self._linearised()
        stated = (pairs_among(self._named(names), r) for names, r in (correlations or {}).items())
        self.pairs: Pairs = joined(
            pairs for part in (stated, (c.pairs for c in self.children)) for pairs in part
        )
        self.groups = groups_of(self.inputs, self.pairs)

    def __repr__(self) -> str:
        return f"<Budget {self.name!r}: {len(self.rows)} rows, u = {Amount(self.combined, self.unit)}>"

    @property
    def estimate(self) -> float | None:
        """The estimate in `unit`. None if there is none, or if the budget is relative to it (see `about`)."""
        return self.about.value if self.about and self.about.unit == self.unit else None

    @cached_property
    def combined(self) -> float:
        """The combined standard uncertainty to first order, in `unit`."""
        return self.standard_of(self.terms)

    @cached_property
    def linear(self) -> bool:
        """Whether neither this budget nor any within it has a model."""
        return self.model is None and all(child.linear for child in self.children)

    @cached_property
    def family(self) -> tuple["Budget", ...]:
        """This budget and each one within it, once."""
        return tuple(dict.fromkeys([self, *(own for child in self.children for own in child.family)]))

    @cached_property
    def work(self) -> int:
        """About how many array operations one evaluation takes."""
        return sum(len(own.inputs) + (len(own.model.steps) // 4 if own.model else 0) for own in self.family)

    def as_row(self, source: str = "", *, sensitivity: Given | None = None, relative: bool = False) -> Nested:
        """Return this budget as a row for another. `relative` carries it over in percent of its estimate."""
        unit = "%" if relative and not fraction(self.unit) else self.unit
        factor = conversion(self.unit, unit, self.about)
        return Nested(
            source or self.name, self, unit, factor, None if sensitivity is None else amount(sensitivity)
        )

    def correlation(self, other: "Budget") -> float:
        """Return the correlation coefficient of two measurands, from the inputs that they share."""
        if not (self.combined and other.combined):
            return math.nan
        signs = zip((self, other), (1 / self.combined, 1 / other.combined), strict=True)
        both = Budget("", [Nested("", budget, "", factor) for budget, factor in signs])
        return both.combined**2 / 2 - 1

    def standard_of(self, terms: FloatArray) -> float:
        """Return the standard deviation of a sum of the inputs, each times its term over its uncertainty."""
        return math.sqrt(max(math.fsum(self.variances_of(terms)[0]), 0.0))

    def variances_of(self, terms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each input's part of such a sum's variance, with half of each covariance, and its dof."""
        variances = terms**2
        for group in self.groups:
            members = list(group.members)
            variances[members] = terms[members] * (group.matrix @ terms[members])
        return variances, self._dof

    def terms_of(self, row: Nested) -> FloatArray:
        """Return a nested row's deviation as terms of this budget's inputs."""
        terms = np.zeros(len(self.inputs))
        terms[[self.index[own.identity] for own in row.budget.inputs]] = row.factor * row.budget.terms
        return terms

    @cached_property
    def index(self) -> dict[object, int]:
        """The position of each elementary input, by its identity."""
        return {row.identity: i for i, row in enumerate(self.inputs)}

    @cached_property
    def _dof(self) -> FloatArray:
        return np.array([row.dof for row in self.inputs], dtype=float)

    def _check_size(self) -> None:
        if not self.rows:
            raise InputError(f"the budget {quoted(self.name)} has no rows", "Add its sources of uncertainty.")
        caps.at_most(self.size, ROWS, "rows, with those of nested budgets,", "Combine some rows.")
        caps.at_most(self.depth, NESTING, "levels of budgets within budgets", "Flatten some of them.")

    def _linearised(self) -> tuple[tuple[Row, ...], FloatArray]:
        """Return the elementary inputs, and the measurand's change for one standard deviation of each."""
        inputs: dict[object, Row] = {}
        terms: dict[object, float] = {}
        for row, slope in zip(self.rows, self.slopes.per_row, strict=True):
            if isinstance(row, Row):
                parts: Iterable[tuple[Row, float]] = [(row, row.standard)]
            else:
                parts = zip(
                    row.budget.inputs, [row.factor * t for t in row.budget.terms.tolist()], strict=True
                )
            for own, term in parts:
                inputs.setdefault(own.identity, own)
                terms[own.identity] = terms.get(own.identity, 0.0) + (slope * term if term else 0.0)
                if not abs(terms[own.identity]) <= LARGEST:
                    with located(*row.place):
                        cause = f"the sensitivity to {quoted(row.source)} is too large, or not finite"
                        raise InputError(cause, "Check the sensitivity, or the model at the estimates.")
        return tuple(inputs.values()), np.array(list(terms.values()))

    def _named(self, names: Sequence[str | Row]) -> list[Row]:
        return [name if isinstance(name, Row) else self.row_named(name) for name in names]

    def row_named(self, name: str) -> Row:
        """Return the elementary row with this key or source."""
        found = self._by_name.get(name, [])
        if not found:
            raise InputError(
                f"{quoted(name)} is not a row of {quoted(self.name)}", suggestion(name, self._by_name)
            )
        if len(found) > 1 or not isinstance(found[0], Row):
            raise InputError(
                f"{quoted(name)} is not one elementary input", "Name a single row that is no budget."
            )
        return found[0]

    @cached_property
    def _by_name(self) -> dict[str, list[Row | Nested]]:
        rows: dict[str, list[Row | Nested]] = {}
        for symbol, row in zip(self.symbols, self.rows, strict=True):
            for name in dict.fromkeys((symbol, row.source)):
                rows.setdefault(name, []).append(row)
        return rows
