"""The rows of a budget that a lab keeps as a table."""

import math
import re
from dataclasses import dataclass, replace

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.loaders.budget_columns import HEADING_WORDS, TYPE, Columns, columns_of
from scopedyn.loaders.notation import looks_numeric
from scopedyn.loaders.table import read_table
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.budget import ROWS
from scopedyn.uncertainty.distributions import DIVISORS, NORMAL, RECTANGULAR, distribution_named
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import Amount, convertible

_TOTAL = re.compile(
    r"((total|combined|expanded|standard|std\.?|measurement|uncertainty|variance|overall|relative|sum|rss|"
    r"u_?c?(\^?2|²)?|coverage factor|k|effective degrees of freedom|[vν]_?eff|summe|gesamt|suma|of squares)\b"
    r"[ ,:=]*|\([^()]*\) *|[\d.%]+ *)+",
    re.IGNORECASE,
)
_TOTAL_WORD = re.compile(r"total|combined|expanded|overall|sum|rss|coverage|eff|gesamt|^u_?c|^[uk]\b", re.I)
_ROOT = re.compile(r"=?(\d*)[*·×]?(?:(?:√|sqrt|root|wurzel)\(?(\d+)\)?|(?<!\d)(\d+)\^\(?(?:0?[.,]5|1/2)\)?)")
_WITH_K = re.compile(r"(.*?)[ ,;(]*(?:k ?= ?)?(\d[\d.,]*) ?(?:σ|sigma)?\)?", re.IGNORECASE)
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


def read_budget_table(path: PathLike, sheet: str | None = None) -> tuple[list[Row | Reference], Origin]:
    """Return a table's rows. Its own totals and subheadings are left out."""
    table = read_table(path, HEADING_WORDS, sheet=sheet)
    caps.at_most(len(table.rows), ROWS, "rows", "Combine some rows.", file=table.origin.name)
    reader = _Reader(columns_of(table))
    entries = reader.entries()
    if not entries:
        raise table.error("the table has no source of uncertainty", "Add a row for each.")
    rows = [entry for entry in entries if isinstance(entry, Row)]
    warnings = [*reader.columns.warnings, *reader.warnings, *_doubts(rows)]
    return entries, table.origin.noting(*reader.notes).warning(*_few(warnings))


class _Reader:
    def __init__(self, columns: Columns) -> None:
        self.columns, self.table = columns, columns.table
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def entries(self) -> list[Row | Reference]:
        kept, kinds, kind = [], [], ""
        for i, row in enumerate(self.table.rows):
            filled = [cell for cell in row.cells if cell]
            marked = TYPE.fullmatch(filled[0] if len(filled) == 1 else self.columns.cell(i, "type"))
            kind = marked[1].upper() if marked else kind
            if self.is_total(i, self.columns.cell(i, "source") or filled[0]):
                self.notes.append(f"line {row.line} is the table's own total, and is no row of the budget.")
            elif not (marked and len(filled) == 1):
                kept.append(i)
                kinds.append(kind)
        role = self.size_role(kept)
        return [self.entry(i, role, kind) for i, kind in zip(kept, kinds, strict=True)]

    def is_total(self, i: int, name: str) -> bool:
        return bool(i and len(name) < 80 and _TOTAL_WORD.search(name) and _TOTAL.fullmatch(name))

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
            kind = kind or ("A" if re.search("repeatab|reproducib|type a\\b", source, re.I) else "B")
            row = Row(source, size.value, size.unit, divisor, shape, self.dof(i), kind, None, sensitivity)
        self.compare(i, row)
        return replace(row, note=cell(i, "note"), place=place)

    def amount(self, i: int, role: str) -> Amount:
        value, own = self.table.quantity(i, self.columns.roles[role])
        beside = "" if role == "sensitivity" else self.columns.cell(i, "unit")
        if own and beside and own.casefold() != beside.casefold():
            raise InputError(f"the row has both the units {quoted(own)} and {quoted(beside)}", "Keep one.")
        return Amount(value, own or beside or self.columns.heading_unit(role))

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
        with_k = _WITH_K.fullmatch(word[:80])
        headed = re.search(r"\bk ?= ?(\d+(?:[.,]\d+)?)", self.columns.heading(role))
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
            return shape, 1.0
        if divisor is None and shape in DIVISORS:
            return shape, DIVISORS[shape]
        if divisor is None and headed:
            return shape, self.divisor(headed[1])
        if divisor is None:
            if not word:
                raise InputError("the row has neither a distribution nor a divisor", "Give one of them.")
            self.warnings.append(f"line {line} gives no k, so k = 1 was taken, the cautious reading.")
            return shape, 1.0
        if shape in DIVISORS and divisor > 0 and not _near(divisor, 1, DIVISORS[shape], 2 * DIVISORS[shape]):
            usual = f"a {shape} distribution has the divisor {DIVISORS[shape]:.3f}"
            self.warnings.append(f"line {line}: {usual}. The table's {divisor:g} was used.")
        return shape, divisor

    def divisor(self, text: str) -> float:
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
            if not re.fullmatch(r"[\d.,eE+-]+ ?\D*", text) or not looks_numeric(text):
                continue
            value, unit = self.table.quantity(i, self.columns.roles[role])
            unit = unit or self.columns.heading_unit(role)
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


def _near(value: float, *targets: float) -> bool:
    return any(abs(value - target) <= 0.025 * target for target in targets)


def _shape_of(divisor: float | None) -> str:
    shapes = DIVISORS | {"resolution": _RESOLUTION}
    found = next((shape for shape, usual in shapes.items() if abs((divisor or 0) - usual) < 0.015), NORMAL)
    return RECTANGULAR if found == "resolution" else found


def _doubts(rows: list[Row]) -> list[str]:
    """Return warnings of what looks like a total, or like a unit converted twice."""
    doubts, squares = [], 0.0
    for count, row in enumerate(rows):
        own = row.standard * (row.sensitivity.value if row.sensitivity else 1)
        if count >= max(len(rows) - 2, 3) and own and abs(math.sqrt(squares) - abs(own)) < 0.004 * abs(own):
            doubts.append(
                f"{quoted(row.source)} equals the rows above it combined. If it is their total, remove it."
            )
        squares += min(own * own, 1e300)
    scaled = [
        row
        for row in rows
        if row.sensitivity and not row.sensitivity.unit and abs(row.sensitivity.value) != 1
    ]
    plain = {row.unit for row in rows if not row.sensitivity or abs(row.sensitivity.value) == 1}
    for row in scaled:
        if any(unit != row.unit and convertible(row.unit, unit) for unit in plain):
            doubts.append(
                f"{quoted(row.source)}: its unit {row.unit} is converted, and its sensitivity applied too. "
                'If the sensitivity holds the conversion, write its unit, as in "8 ps/%".'
            )
    return doubts


def _few(warnings: list[str]) -> list[str]:
    return (
        warnings
        if len(warnings) <= 20
        else [*warnings[:19], f"{len(warnings) - 19} more warnings are left out."]
    )
