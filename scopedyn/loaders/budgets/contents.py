"""What a budget's file holds, whatever its format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from scopedyn.core.errors import located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.uncertainty.budget import Budget, Correlations, Nested
from scopedyn.uncertainty.rows import Given, Row
from scopedyn.uncertainty.sensitivities import is_foreign, is_scaled, shown_unit
from scopedyn.uncertainty.units import Amount, fraction, named

if TYPE_CHECKING:
    from scopedyn.loaders.budgets.schema import Limits, Settings

FILES = 200
T = TypeVar("T", bound=Row | Nested | Budget)


@dataclass(frozen=True, eq=False)
class BudgetFile:
    """What a budget's file holds. Its rows may still need an estimate before they can be added up."""

    name: str
    rows: Mapping[str, Row | Nested]
    origin: Origin
    model: str | None = None
    estimate: Amount | None = None
    unit: str | None = None
    power: bool | None = None
    correlations: Correlations = field(default_factory=dict)
    limits: "Limits | None" = None
    settings: "Settings | None" = None

    def budget(
        self,
        more: Iterable[Row | Nested | Budget] = (),
        *,
        estimate: Given | None = None,
        unit: str | None = None,
    ) -> Budget:
        """Return the budget, with `more` rows, and with another estimate or unit than the file's."""
        more = list(more)
        with located(self.origin.name):
            if self.model and (more or unit not in (None, self.unit)):
                about = self.whole.about if estimate is None else estimate
                return Budget(self.name, [self.whole, *more], estimate=about, unit=unit, power=self.power)
            rows, doubts = self._tied(unit)
            return Budget(
                self.name,
                keyed([*rows, *more], self.rows),
                model=self.model,
                estimate=self.estimate if estimate is None else estimate,
                unit=self.unit if unit is None else unit,
                correlations=self.correlations,
                power=self.power,
                origin=self.origin.warning(*doubts[:20]),
            )

    def _tied(self, asked: str | None) -> tuple[list[Row | Nested], list[Remark]]:
        """Tie sensitivities without a unit to the file's own, so that asking for another keeps them."""
        rows, doubts = list(self.rows.values()), []
        if self.model or not any(map(is_scaled, rows)):
            return rows, []
        home = self.unit or (self.estimate.unit if self.estimate else shown_unit(rows))
        if home is None:
            if all(fraction(row.unit) or not row.unit for row in rows):
                return rows, []
            home = asked or rows[0].unit
            said = f"every row has a sensitivity without a unit. They are taken to give {named(home)}."
            doubts.append(Remark("sensitivity_unit_assumed", said))
        for i, row in enumerate(rows):
            if row.sensitivity and is_foreign(row, home, self.estimate):
                rows[i] = replace(row, sensitivity=Amount(row.sensitivity.value, f"{home}/({row.unit})"))
            elif is_scaled(row) and row.unit != home:
                said = (
                    f"{quoted(row.source)} is converted from {row.unit}, and has a sensitivity too. "
                    f'If that holds the conversion, write its unit, as in "8 {home}/{row.unit}".'
                )
                doubts.append(Remark("conversion_may_count_twice", said))
        return rows, doubts

    @cached_property
    def whole(self) -> Budget:
        """The budget just as the file has it."""
        return self.budget()


def keyed(rows: Sequence[T], keys: Iterable[str] = ()) -> dict[str, T]:
    """Return rows under the given keys, and then under their sources, numbered where those repeat."""
    found = dict(zip(keys, rows, strict=False))
    for number, row in enumerate(rows[len(found) :], len(found) + 1):
        key = row.name if isinstance(row, Budget) else row.source
        while key in found:
            key = f"{key} ({number})"
        found[key] = row
    return found
