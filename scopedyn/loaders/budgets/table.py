"""The rows of a budget that a lab keeps as a table."""

import math
import re
from dataclasses import dataclass
from functools import cache

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.loaders.budgets.columns import HEADING_WORDS, TYPE, Columns, columns_of
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.table import Heading, read_table
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.budget import ROWS
from scopedyn.uncertainty.distributions import (
    DIVISORS,
    NORMAL,
    RECTANGULAR,
    coverage_factor,
    distribution_named,
)
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import Amount

# A total's name has one of the first words, and none but those and the second.
_TOTAL = {"total", "combined", "expanded", "overall", "sum", "rss", "coverage", "effective", "u", "uc", "k"}
_TOTAL |= {"veff", "νeff", "eff", "summe", "gesamt", "suma", "erweiterte", "kombinierte"}
_BESIDE_TOTAL = {"standard", "std", "measurement", "uncertainty", "variance", "relative", "factor", "of", "c"}
_BESIDE_TOTAL |= {"degrees", "freedom", "dof", "squares", "v", "ν", "type", "a", "b", "root", "for", "at"}
_BESIDE_TOTAL |= {"messunsicherheit", "unsicherheit", "standardunsicherheit", "standardmessunsicherheit"}
_ROOT = re.compile(r"=?(\d*)[*·×]?(?:(?:√|sqrt|root|wurzel)\(?(\d+)\)?|(?<!\d)(\d+)\^\(?(?:0?[.,]5|1/2)\)?)")
_WITH_K = re.compile(r"(.*?)[ ,;(]*(?:k ?= ?)?(\d[\d.,]*) ?(?:σ|sigma)?\)?", re.IGNORECASE)
_WITH_LEVEL = re.compile(r"(normal|gauss\w*)[ ,;(]*([5-9]\d(?:[.,]\d+)?) ?%\)?", re.IGNORECASE)
_HEADED_K = re.compile(r"\bk ?= ?(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_TYPE_A = re.compile(r"repeatab|reproducib|type a\b", re.IGNORECASE)
_INFINITE = re.compile(r"|\+?(∞|inf\.?|infinite|infinity|oo|n/?a)", re.IGNORECASE)
_RESOLUTION = 2 * math.sqrt(3)


@dataclass(frozen=True)
class Reference:
    """A row that names a file: another budget or, if `scope` is set, an oscilloscope."""

    source: str
    file: str
    scope: bool
    relative: bool
    sensitivity: Amount | None
    metric: str
    method: str
    place: tuple[str, int | None, str]


def read_budget_table(
    path: PathLike, sheet: str | None, metric: str, method: str
) -> tuple[list[Row | Reference], str | None, Origin]:
    """Return a table's rows, less its own totals and subheadings, and its contributions' unit if it says."""
    table = read_table(path, HEADING_WORDS, sheet=sheet)
    caps.at_most(len(table.rows), ROWS, "rows", "Combine some rows.", file=table.origin.name)
    reader = _Reader(columns_of(table).narrowed(metric, method))
    entries = reader.entries()
    if not entries:
        raise table.error("the table has no source of uncertainty", "Add a row for each.")
    origin = reader.table.origin.noting(*reader.notes[:20]).warning(
        *_few([*reader.columns.warnings, *reader.warnings])
    )
    return entries, reader.units.get("contribution") or None, origin


class _Reader:
    def __init__(self, columns: Columns) -> None:
        self.columns, self.table = columns, columns.table
        self.units = {role: columns.heading_unit(role) for role in columns.roles}
        self.divisor = cache(self._divisor)
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def entries(self) -> list[Row | Reference]:
        kinds: dict[int, str] = {}
        totals, kind = [], ""
        for i, row in enumerate(self.table.rows):
            filled = [cell for cell in row.cells if cell]
            marked = TYPE.fullmatch(filled[0] if len(filled) == 1 else self.columns.cell(i, "type"))
            kind = marked[1].upper() if marked else kind
            if i and _is_total(self.columns.cell(i, "source") or filled[0], len(filled)):
                totals.append(i)
            elif not (marked and len(filled) == 1):
                kinds[i] = kind
        role = self.size_role(list(kinds))
        entries = [self.entry(i, role, kind) for i, kind in kinds.items()]
        rows = [entry for entry in entries if isinstance(entry, Row)]
        caps.at_most(len(totals), 100, "rows of totals", "Remove them.", file=self.table.origin.name)
        for i in totals:
            self.leave_out(i, role, rows)
        self.warnings += _hidden_totals(rows)
        return entries

    def leave_out(self, i: int, role: str, rows: list[Row]) -> None:
        """Say that a total is no row, and warn if it could be one and is not the sum of the others."""
        said = f"line {self.table.rows[i].line} is taken for the table's own total, and left out."
        described = any(self.columns.cell(i, own) for own in ("distribution", "divisor", "k"))
        try:
            total = _Reader(self.columns).entry(i, role, "") if described else None
        except InputError:
            total = None
        if isinstance(total, Row) and not _is_sum(total, rows, 0.05):
            self.warnings.append(f"{said} It is not the sum of the rows. If it is a source, rename it.")
        else:
            self.notes.append(said)

    def size_role(self, kept: list[int]) -> str:
        """Return which column holds the sizes. Beside standard uncertainties, "value" may be the estimate."""
        roles = set(self.columns.roles)
        if "size" not in roles:
            return "standard"
        if "standard" not in roles or {"divisor", "k"} & roles:
            return "size"
        trial = _Reader(self.columns)
        try:
            for i in kept:
                trial.entry(i, "size", "")
            if not any("the table's own" in warning for warning in trial.warnings):
                return "size"
        except InputError:
            pass
        size, standard = (quoted(self.columns.heading(role)) for role in ("size", "standard"))
        self.warnings.append(f"{size} does not lead to {standard}, so only the latter was used.")
        return "standard"

    def entry(self, i: int, role: str, kind: str) -> Row | Reference:
        cell, line = self.columns.cell, self.table.rows[i].line
        source, place = cell(i, "source"), (self.table.origin.name, line, "")
        with located(*place):
            if not source:
                raise InputError("the row has no name", "Name its source, or remove it if it is a total.")
            sensitivity = self.amount(i, "sensitivity") if cell(i, "sensitivity") else None
            word = cell(i, "distribution").casefold()
            if word in ("budget", "scope", "oscilloscope"):
                how = (cell(i, "unit") == "%", sensitivity, cell(i, "metric"), cell(i, "method"))
                return Reference(source, cell(i, role), word != "budget", *how, place)
            size = self.amount(i, role)
            shape, divisor = self.spread(i, role)
            kind = kind or ("A" if _TYPE_A.search(source) else "B")
            row = Row(
                source, size.value, size.unit, divisor, shape, self.dof(i), kind,
                sensitivity=sensitivity, note=cell(i, "note"), place=place,
            )  # fmt: skip
        named = Heading(source).unit
        if (
            named in ("%", "dB", "ps", "ns")
            and named != row.unit
            and (not sensitivity or sensitivity.value == 1)
        ):
            self.warnings.append(
                f"line {line}: its name says {named}, but its value was read as {quoted(row.unit)}."
            )
        self.compare(i, row)
        return row

    def amount(self, i: int, role: str) -> Amount:
        value, own = self.table.quantity(i, self.columns.roles[role])
        beside = "" if role == "sensitivity" else self.columns.cell(i, "unit")
        if own and beside and own.casefold() != beside.casefold():
            raise InputError(f"the row has both the units {quoted(own)} and {quoted(beside)}", "Keep one.")
        return Amount(value, own or beside or self.units[role])

    def dof(self, i: int) -> float:
        text = self.columns.cell(i, "dof")
        if _INFINITE.fullmatch(text):
            return math.inf
        if text[0] in ">≥":
            return self.table.notation.number(text[1:].strip())
        return self.table.number(i, self.columns.roles["dof"])

    def spread(self, i: int, role: str) -> tuple[str, float]:
        """Return a row's distribution and divisor."""
        word, line = self.columns.cell(i, "distribution"), self.table.rows[i].line
        if level := _WITH_LEVEL.fullmatch(word[:80]):
            stated = self.columns.cell(i, "divisor") or self.columns.cell(i, "k")
            word = (
                level[1]
                if stated
                else f"{level[1]} k={coverage_factor(float(level[2].replace(',', '.')) / 100):.6f}"
            )
        with_k = _WITH_K.fullmatch(word[:80])
        written = (
            self.columns.cell(i, "divisor") or self.columns.cell(i, "k") or (with_k[2] if with_k else "")
        )
        divisor = self.divisor(written) if written else None
        if with_k and divisor != self.divisor(with_k[2]):
            raise InputError(f"{quoted(word)} and the divisor {quoted(written)} disagree", "Correct one.")
        word = with_k[1] if with_k else word
        if word.casefold() == "resolution":
            return RECTANGULAR, 1.0 if role == "standard" else divisor or _RESOLUTION
        shape = distribution_named(word) if word else _shape_of(divisor)
        if role == "standard":
            if "size" not in self.columns.roles and divisor not in (None, 1):
                self.warnings.append(
                    f"line {line} is headed as a standard uncertainty, so its divisor is not used."
                )
            return shape, 1.0
        if divisor is None and shape in DIVISORS:
            return shape, DIVISORS[shape]
        if divisor is None and (headed := _HEADED_K.search(self.columns.heading(role))):
            return shape, self.divisor(headed[1])
        if divisor is None:
            if not word:
                raise InputError(
                    "the row has neither a distribution nor a divisor",
                    'Give one, in a column headed "distribution" or "divisor".',
                )
            self.warnings.append(f"line {line} gives no k, so k = 1 was taken, the cautious reading.")
            return shape, 1.0
        if shape in DIVISORS and divisor > 0 and not _near(divisor, 1, DIVISORS[shape], 2 * DIVISORS[shape]):
            usual = f"a {shape} distribution has the divisor {DIVISORS[shape]:.3f}"
            self.warnings.append(f"line {line}: {usual}. The table's {divisor:g} was used.")
        return shape, divisor

    def _divisor(self, text: str) -> float:
        root = _ROOT.fullmatch(text.casefold().replace(" ", "")[:30])
        if root:
            return int(root[1] or 1) * math.sqrt(int(root[2] or root[3]))
        plain = re.sub(r"^[kK] ?= ?", "", text)
        if not looks_numeric(plain):
            raise InputError(f"{quoted(text)} is not a divisor", "Write a number, or a root such as sqrt(3).")
        # No divisor is in the thousands, so 1,732 is no riddle here.
        return self.table.notation.number(plain.replace(",", ".") + ("" if "e" in plain.lower() else "e0"))

    def compare(self, i: int, row: Row) -> None:
        """Check a row against the standard uncertainty or contribution that the table itself gives."""
        scaled = row.standard * abs(row.sensitivity.value if row.sensitivity else 1)
        for role in ("standard", "contribution"):
            text = self.columns.cell(i, role)
            if not (text and looks_numeric(text) and re.match(r"[\d.,+-]", text)):
                continue
            value, unit = self.table.quantity(i, self.columns.roles[role])
            unit = unit or self.units[role]
            if (unit and unit != row.unit) or (role == "contribution" and not row.sensitivity):
                continue
            decimals = re.search(r"[.,](\d+)", text)
            slack = 0.02 * abs(value) + (
                0 if "e" in text.lower() else 10.0 ** -len(decimals[1] if decimals else "")
            )
            if min(abs(abs(value) - own) for own in (row.standard, scaled)) > slack:
                own = row.standard if role == "standard" else scaled
                self.warnings.append(
                    f"line {self.table.rows[i].line}: the row gives {own:.4g}, "
                    f"but the table's own {quoted(self.columns.heading(role))} is {value:g}."
                )


def _is_total(name: str, cells: int) -> bool:
    words = set(re.findall(r"[^\W\d_²]+", Heading(name).name))
    if cells > 3 and words <= {"u", "k", "a", "b", "c", "v"}:
        return False  # A full row named U or k_a is an input's.
    return bool(words & _TOTAL) and words <= _TOTAL | _BESIDE_TOTAL


def _near(value: float, *targets: float) -> bool:
    return any(abs(value - target) <= 0.025 * target for target in targets)


def _shape_of(divisor: float | None) -> str:
    shapes = DIVISORS | {"resolution": _RESOLUTION}
    found = next((shape for shape, usual in shapes.items() if abs((divisor or 0) - usual) < 0.015), NORMAL)
    return RECTANGULAR if found == "resolution" else found


def _hidden_totals(rows: list[Row]) -> list[str]:
    """Return a warning for each of the last two rows that equals the rows above it combined."""
    return [
        f"{quoted(rows[i].source)} equals the rows above it combined. If it is their total, remove it."
        for i in range(max(len(rows) - 2, 2), len(rows))
        if _is_sum(rows[i], rows[:i], 0.004)
    ]


def _is_sum(total: Row, rows: list[Row], slack: float) -> bool:
    own, *parts = (row.standard * (row.sensitivity.value if row.sensitivity else 1) for row in (total, *rows))
    return abs(math.hypot(*parts) - abs(own)) < slack * abs(own)


def _few(warnings: list[str]) -> list[str]:
    return (
        warnings
        if len(warnings) <= 20
        else [*warnings[:19], f"{len(warnings) - 19} more warnings are left out."]
    )
