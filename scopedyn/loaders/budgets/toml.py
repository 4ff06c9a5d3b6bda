"""A budget in TOML: its inputs as rows, with the files and the other inputs that they name."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from scopedyn.core import caps
from scopedyn.core.errors import InputError, quoted, suggestion
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.loaders.budgets.cells import limits_in
from scopedyn.loaders.budgets.contents import FILES, BudgetFile, keyed
from scopedyn.loaders.budgets.schema import BudgetJob, Input
from scopedyn.loaders.jobs import read_job
from scopedyn.loaders.tables.readings import read_readings
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary.distributions import translated
from scopedyn.uncertainty.budget import NESTING, ROWS, Budget, Nested
from scopedyn.uncertainty.correlation import CORRELATED_INPUTS, groups_of, joined, pairs_among
from scopedyn.uncertainty.expression import parse
from scopedyn.uncertainty.rows import Row, type_a, type_b
from scopedyn.uncertainty.units import Amount, amount, expressed, fraction, is_level

# The key that makes an input of each kind, and the other keys that it may have. The rest are type B.
_KINDS = {
    "readings": {"unit", "relative", "column", "sheet", "averaged"},
    "budget": {"relative", "input", "sheet"},
    "model": {"unit", "relative"},
    "scope": {"metric", "method"},
}
_COMMON = {"source", "note", "sensitivity"}
_TYPE_B = set(Input.model_fields) - _COMMON - set(_KINDS).union(*_KINDS.values()) | {"unit", "relative"}


class Reader(Protocol):
    """Reads the budgets and oscilloscopes that a file names."""

    def read(self, path: PathLike, sheet: str | None = None) -> BudgetFile: ...
    def scope(self, source: Any, metric: str = "", method: str = "") -> tuple[Sequence[Row], Origin]: ...


def read_budget_toml(path: PathLike, reader: Reader) -> BudgetFile:
    """Read a budget. The `reader` reads the files that it names."""
    return _Builder(path, reader).built()


class _Builder:
    def __init__(self, path: PathLike, reader: Reader) -> None:
        self.job, self.reader = read_job(path, BudgetJob), reader
        self.measurand, self.inputs = self.job.content.measurand, self.job.content.inputs
        self.origins: list[Origin] = [self.job.origin.warning(*_idle_keys(self.job.content))]
        self.rows: dict[str, Row | Nested] = {}
        self.absorbed: set[str] = set()  # Inputs that an intermediate model uses.
        self.open: list[str] = []
        self.correlations: dict[tuple[str | Row, ...], float | None] = {}

    def built(self) -> BudgetFile:
        content, measurand = self.job.content, self.measurand
        caps.at_most(len(self.inputs), ROWS, "inputs", "Combine some.", file=self.job.origin.name)
        named = sum(
            any((own.model, own.scope, isinstance(own.readings, str))) for own in self.inputs.values()
        )
        caps.at_most(named, FILES, "intermediate models and files", "Merge some.", file=self.job.origin.name)
        table = self.table()
        with self.job.at("measurand", "model"):
            used = parse(measurand.model, {*self.inputs, *table}).names if measurand.model else ()
        self.rows |= table
        # Intermediate models come last, as they need the correlations of all the other inputs.
        for key in (key for key, entry in self.inputs.items() if entry.model is None):
            self.row(key)
        self.correlate()
        listed = {key: self.listed(key) for key in self.inputs}
        kept = {key: rows for key, rows in listed.items() if key in used or key not in self.absorbed}
        single = table | {key: rows[0] for key, rows in kept.items() if len(rows) == 1}
        rows = [*single.values(), *(row for rows in kept.values() if len(rows) > 1 for row in rows)]
        file = BudgetFile(
            measurand.name or Path(self.job.origin.name).stem,
            keyed(rows, single),
            merged(*self.origins),
            measurand.model,
            self.estimate(),
            measurand.unit,
            measurand.power,
            self.correlations,
            content.conformity,
            content.settings,
        )
        if measurand.model:
            with self.job.at("measurand", "model"):
                replace(file, origin=Origin(), correlations={}).budget()
        return file

    def table(self) -> dict[str, Row | Nested]:
        if self.measurand.table is None:
            return {}
        with self.job.at("measurand", "table"):
            file = self.reader.read(self.job.path(self.measurand.table), self.measurand.sheet)
            if file.model or file.correlations:
                raise InputError("this file is more than a table of rows", "Name it as an input's budget.")
            for key in set(file.rows) & set(self.inputs):
                raise InputError(f"{quoted(key)} is both a row of the table and an input", "Rename one.")
        self.origins.append(file.origin)
        return dict(file.rows)

    def estimate(self) -> Amount | None:
        """Return the estimate, which may be named as the input whose value it is."""
        given = self.measurand.estimate
        if isinstance(given, str) and given in self.rows and self.rows[given].value:
            return self.rows[given].value
        with self.job.at("measurand", "estimate"):
            return None if given is None else amount(given, self.measurand.unit or "")

    def correlate(self) -> None:
        pairs = joined([])
        named = sum(math.comb(len(entry.inputs), 2) for entry in self.job.content.correlations)
        with self.job.at("correlations"):
            caps.at_most(named, math.comb(CORRELATED_INPUTS, 2), "correlated pairs", "Name each pair once.")
        for number, entry in enumerate(self.job.content.correlations):
            with self.job.at("correlations", number, "inputs"):
                rows = tuple(self.elementary(name) for name in entry.inputs)
                pairs = joined([pairs_among(rows, entry.coefficient)], pairs)
                self.correlations[rows] = entry.coefficient
        with self.job.at("correlations"):
            groups_of([row for row in self.rows.values() if isinstance(row, Row)], pairs)

    def elementary(self, name: str) -> Row:
        if name not in self.rows and name not in self.inputs:
            raise InputError(f"{quoted(name)} is not an input", suggestion(name, self.rows))
        row = self.rows.get(name)
        if not isinstance(row, Row):
            raise InputError(f"{quoted(name)} is a budget of its own", "Correlate its inputs instead.")
        return row

    def listed(self, key: str) -> list[Row | Nested]:
        """Return an input's rows. Only an oscilloscope outside a model has more than one."""
        row = self.row(key)
        if isinstance(row, Nested) and self.inputs[key].scope and not self.measurand.model:
            return [replace(own, sensitivity=row.sensitivity, place=row.place) for own in row.budget.rows]
        return [row]

    def row(self, key: str) -> Row | Nested:
        if key not in self.rows:
            with self.job.at("inputs", key):
                if key in self.open:
                    circle = " > ".join([*self.open, key])
                    raise InputError(f"the inputs refer to each other in a circle: {circle}", "Break it.")
                caps.at_most(len(self.open), NESTING, "levels of inputs within inputs", "Flatten some.")
                self.open.append(key)
                entry = self.inputs[key]
                _check_keys(entry)
                row = self.of_kind(key, entry)
                self.open.pop()
                sensitivity = None if entry.sensitivity is None else amount(entry.sensitivity)
            row = replace(
                row, sensitivity=sensitivity, place=(self.job.origin.name, None, f"key inputs.{key}")
            )
            self.rows[key] = replace(row, note=entry.note) if entry.note and isinstance(row, Row) else row
        return self.rows[key]

    def of_kind(self, key: str, entry: Input) -> Row | Nested:
        source = entry.source or key
        unit = entry.unit or self.default_unit(entry)
        if entry.readings is not None:
            readings: Any = entry.readings
            if isinstance(readings, str):
                readings, unit, origin = read_readings(
                    self.job.path(readings), entry.column, unit, entry.sheet
                )
                # An input's unit does not contradict the file's: the readings are converted to it.
                kept = (doubt for doubt in origin.warnings if doubt.code != "unit_overruled")
                self.origins.append(replace(origin, warnings=tuple(kept)))
                if entry.unit:
                    readings, unit = [expressed(Amount(x, unit), entry.unit) for x in readings], entry.unit
            return type_a(source, readings, unit, relative=entry.relative, averaged=entry.averaged)
        if entry.budget is not None:
            return self.from_budget(source, entry, self.reader.read(self.job.path(entry.budget), entry.sheet))
        if entry.model is not None:
            names = parse(entry.model, {*self.inputs, *self.rows}).names
            self.absorbed.update(names)
            rows_used = {name: self.row(name) for name in names}
            inner = Budget(
                source, rows_used, model=entry.model, unit=entry.unit, correlations=self.correlations
            )
            return inner.as_row(relative=entry.relative)
        if entry.scope is not None:
            rows, origin = self.reader.scope(self.job.path(entry.scope), entry.metric, entry.method)
            self.origins.append(origin)
            return Budget(source, rows).as_row()
        fields = {name: getattr(entry, name) for name in _TYPE_B}
        fields |= {"unit": unit, "dof": math.inf if entry.dof is None else entry.dof}
        fields["distribution"] = entry.distribution and translated(entry.distribution)
        if isinstance(entry.half_width, str) and limits_in(entry.half_width):
            raise InputError("half_width holds two limits", 'Write them as limits = ["-0.8 dB", "0.7 dB"].')
        row = type_b(source, **fields)
        # The measurand's unit serves for bare sizes, and gives no input a value.
        return row if entry.unit or entry.limits or entry.value is not None else replace(row, value=None)

    def default_unit(self, entry: Input) -> str:
        """Return the measurand's unit where it is plainly that of an input's bare numbers too."""
        unit = self.measurand.unit or ""
        if self.measurand.model or entry.sensitivity is not None or entry.relative:
            return ""
        if entry.value is None and entry.readings is None:
            return unit
        # Readings in a budget in % are seldom in % themselves.
        is_percent = fraction(unit) and not is_level(unit)
        return "" if is_percent or (entry.value is not None and amount(entry.value).unit) else unit

    def from_budget(self, source: str, entry: Input, file: BudgetFile) -> Row | Nested:
        if entry.input is None:
            return file.whole.as_row(entry.source, relative=entry.relative)
        if entry.input not in file.rows:
            raise InputError(
                f"{quoted(entry.input)} is not a row of that budget", suggestion(entry.input, file.rows)
            )
        if entry.relative:
            raise InputError("a shared input cannot be made relative here", "Make it so in its own file.")
        self.origins.append(file.origin)
        self.correlations |= file.correlations
        return replace(file.rows[entry.input], source=source)


def _idle_keys(job: BudgetJob) -> Iterator[Remark]:
    """Warn of keys that choose a part of a file, where no file is named."""
    idle = ["measurand.sheet"] * bool(job.measurand.sheet and job.measurand.table is None)
    for name, entry in job.inputs.items():
        if isinstance(entry.readings, tuple):
            idle += [f"inputs.{name}.{key}" for key in ("column", "sheet") if key in entry.model_fields_set]
    for key in idle[:20]:
        yield Remark("not_used", f"{quoted(key)} was not used, as no file is named beside it.")


def _check_keys(entry: Input) -> None:
    kind = next((kind for kind in _KINDS if kind in entry.model_fields_set), "")
    allowed = _COMMON | (_KINDS[kind] | {kind} if kind else _TYPE_B)
    for key in sorted(entry.model_fields_set - allowed):
        beside = f"beside {kind}" if kind else "in an input of type B"
        raise InputError(f"{key} has no meaning {beside}", "Remove it, or make it an input of its own.")
