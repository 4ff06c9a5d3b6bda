"""Budgets from files that may name each other. Each file is read once, so shared inputs stay one quantity."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.loaders.budgets.table import Reference, read_budget_table
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.budget import NESTING, Budget, Correlations, Nested
from scopedyn.uncertainty.rows import Given, Row
from scopedyn.uncertainty.sensitivities import is_foreign, is_scaled, shown_unit
from scopedyn.uncertainty.units import Amount, fraction, named

if TYPE_CHECKING:
    from scopedyn.loaders.budgets.schema import Limits, Settings

FILES = 200
T = TypeVar("T", bound=Row | Nested | Budget)
# From a scope's file, a metric and a method to its rows. A loader cannot characterise a scope itself.
ScopeReader = Callable[[Any, str, str], tuple[Sequence[Row], Origin]]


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

    def _tied(self, asked: str | None) -> tuple[list[Row | Nested], list[str]]:
        """Tie sensitivities without a unit to the file's own, so that asking for another keeps them."""
        rows, doubts = list(self.rows.values()), []
        if self.model or not any(map(is_scaled, rows)):
            return rows, []
        home = self.unit or (self.estimate.unit if self.estimate else shown_unit(rows))
        if home is None:
            if all(fraction(row.unit) or not row.unit for row in rows):
                return rows, []
            home = asked or rows[0].unit
            doubts.append(
                f"every row has a sensitivity without a unit. They are taken to give {named(home)}."
            )
        for i, row in enumerate(rows):
            if row.sensitivity and is_foreign(row, home, self.estimate):
                rows[i] = replace(row, sensitivity=Amount(row.sensitivity.value, f"{home}/({row.unit})"))
            elif is_scaled(row) and row.unit != home:
                doubts.append(
                    f"{quoted(row.source)} is converted from {row.unit}, and has a sensitivity too. "
                    f'If that holds the conversion, write its unit, as in "8 {home}/{row.unit}".'
                )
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


class BudgetReader:
    """Reads the files of one evaluation. `metric` and `method` serve for a scope named without them."""

    def __init__(self, scopes: ScopeReader, metric: str = "", method: str = "") -> None:
        self._scopes, self._metric, self._method = scopes, metric, method
        self._known: dict[tuple[str, str | None], BudgetFile] = {}
        self._open: dict[tuple[str, str | None], str] = {}
        self._scope_rows: dict[tuple[object, str, str], tuple[Sequence[Row], Origin]] = {}

    def read(self, path: PathLike, sheet: str | None = None) -> BudgetFile:
        """Return a budget from TOML, by its suffix, or else from a table."""
        key = (_identity(path), sheet)
        if key in self._open:
            circle = " > ".join([*self._open.values(), Path(path).name])
            raise InputError(
                f"the budgets refer to each other in a circle: {circle}", "Remove one reference."
            )
        if key not in self._known:
            caps.at_most(
                len(self._open), NESTING, "levels of budgets within budgets", "Flatten some of them."
            )
            caps.at_most(len(self._known) + 1, FILES, "budget files", "Merge some of them.")
            self._open[key] = Path(path).name
            try:
                self._known[key] = self._table(path, sheet) if not is_toml(path) else self._toml(path)
            finally:
                del self._open[key]
        return self._known[key]

    def scope(self, source: Any, metric: str = "", method: str = "") -> tuple[Sequence[Row], Origin]:
        """Return an oscilloscope's rows for a metric, from its file or its characterisation."""
        metric, method = metric or self._metric, method or self._method or "propagation"
        if not metric:
            remedy = "Give metric (rise_time, peak, i30 or i60) beside the scope, or pass --metric."
            raise InputError("the oscilloscope's metric is not named", remedy)
        known = _identity(source) if isinstance(source, str | os.PathLike) else source
        key = (known, metric.casefold(), method.casefold())
        if key not in self._scope_rows:
            self._scope_rows[key] = self._scopes(source, metric, method)
        return self._scope_rows[key]

    def _toml(self, path: PathLike) -> BudgetFile:
        from scopedyn.loaders.budgets.toml import read_budget_toml

        return read_budget_toml(path, self)

    def _table(self, path: PathLike, sheet: str | None) -> BudgetFile:
        entries, unit, origin = read_budget_table(path, sheet, self._metric, self._method)
        rows: list[Row | Nested] = []
        origins = [origin]
        for entry in entries:
            if not isinstance(entry, Reference):
                rows.append(entry)
                continue
            with located(*entry.place):
                if not entry.file or not entry.file.isprintable():
                    raise InputError(
                        f"{quoted(entry.source)} names no file", "Put the file in its value cell."
                    )
                file = Path(path).parent / entry.file.replace("\\", "/")
                if entry.scope:
                    own, more = self.scope(file, entry.metric, entry.method)
                    rows += [replace(row, sensitivity=entry.sensitivity, place=entry.place) for row in own]
                    origins.append(more)
                else:
                    nested = self.read(file).whole.as_row(entry.source, relative=entry.relative)
                    rows.append(replace(nested, sensitivity=entry.sensitivity, place=entry.place))
        return BudgetFile(Path(path).stem, keyed(rows), merged(*origins), unit=unit)


def is_toml(path: PathLike) -> bool:
    return Path(path).suffix.casefold() == ".toml"


def _identity(path: PathLike) -> str:
    try:
        return os.path.normcase(os.path.realpath(path))
    except (OSError, ValueError):  # The reader refuses such a name, with its reason.
        return os.fspath(path)
