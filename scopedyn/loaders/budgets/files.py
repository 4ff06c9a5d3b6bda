"""Budgets from files that may name each other. Each file is read once, so shared inputs stay one quantity."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.loaders.budgets.contents import FILES, BudgetFile, keyed
from scopedyn.loaders.budgets.live import is_live, read_live_budget
from scopedyn.loaders.budgets.table import Reference, read_budget_table
from scopedyn.loaders.budgets.toml import read_budget_toml
from scopedyn.loaders.tables.sheet import read_sheet
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.budget import NESTING, Nested
from scopedyn.uncertainty.rows import Row

__all__ = ["BudgetFile", "BudgetReader"]

# From a scope's file, a metric and a method to its rows. A loader cannot characterise a scope itself.
ScopeReader = Callable[[Any, str, str], tuple[Sequence[Row], Origin]]


class BudgetReader:
    """Reads the files of one evaluation. `metric` and `method` serve for a scope named without them."""

    def __init__(self, scopes: ScopeReader, metric: str = "", method: str = "") -> None:
        self._scopes, self._metric, self._method = scopes, metric, method
        self._known: dict[tuple[str, str | None], BudgetFile] = {}
        self._open: dict[tuple[str, str | None], str] = {}
        self._scope_rows: dict[tuple[object, str, str], tuple[Sequence[Row], Origin]] = {}

    def read(self, path: PathLike, sheet: str | None = None) -> BudgetFile:
        """Return a budget from TOML, by its suffix, or else from a table, on a workbook's `sheet`."""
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
                self._known[key] = read_budget_toml(path, self) if is_toml(path) else self._table(path, sheet)
            finally:
                del self._open[key]
        file = self._known[key]
        if sheet and is_toml(path):
            said = Remark("not_used", f"a TOML file has no sheets, so {quoted(sheet)} was not used.")
            return replace(file, origin=file.origin.warning(said))
        return file

    def scope(self, source: Any, metric: str = "", method: str = "") -> tuple[Sequence[Row], Origin]:
        """Return an oscilloscope's rows for a metric, from its file or its characterisation."""
        metric, method = metric or self._metric, method or self._method or "propagation"
        if not metric:
            remedy = "Give a metric, such as peak or rise_time, beside the scope, or pass --metric."
            raise InputError("the oscilloscope's metric is not named", remedy)
        known = _identity(source) if isinstance(source, str | os.PathLike) else source
        key = (known, metric.casefold(), method.casefold())
        if key not in self._scope_rows:
            self._scope_rows[key] = self._scopes(source, metric, method)
        return self._scope_rows[key]

    def _table(self, path: PathLike, sheet: str | None) -> BudgetFile:
        cells = read_sheet(path, sheet)
        if is_live(cells):
            return read_live_budget(cells, path)
        entries, unit, origin = read_budget_table(cells, self._metric, self._method)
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
