"""One line of a budget table as a source of uncertainty."""

import math
import re
from dataclasses import replace

from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.remarks import Remark
from scopedyn.loaders.budgets.cells import (
    RESOLUTION,
    Described,
    described,
    divisor_in,
    dof_in,
    level_in,
    limits_in,
    shape_named,
)
from scopedyn.loaders.budgets.columns import Columns
from scopedyn.loaders.tables.notation import looks_numeric, narrow, notation_of
from scopedyn.loaders.tables.table import Heading
from scopedyn.loaders.vocabulary import stated_k, vocabulary
from scopedyn.uncertainty.distributions import (
    DIVISORS,
    NORMAL,
    RECTANGULAR,
    STUDENT,
    coverage_factor,
    probability,
)
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import Amount, expressed, fraction

_PLUS_MINUS = re.compile(r"^\+ ?/? ?[-−] ?")
_DIVISORS = DIVISORS | {RESOLUTION: 2 * math.sqrt(3)}
_MAY_NAME_A_UNIT = re.compile("[%％]|dB|[pn]s")
_TYPE_A = re.compile(r"type a\b", re.IGNORECASE)


class RowReader:
    """Reads rows, and gathers what there is to say of them."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.table = columns, columns.table
        self.units = {role: columns.heading_unit(role) for role in columns.roles}
        self.is_scatter = vocabulary("budget_rows").finder("repeatability", "reproducibility")
        self.checks = [role for role in ("standard", "contribution") if role in columns.roles]
        self.notes: list[str] = []
        self.warnings: list[Remark] = []

    def warn(self, code: str, i: int, text: str) -> None:
        self.warnings.append(Remark(code, f"line {self.table.rows[i].line}: {text}"))

    def place(self, i: int) -> tuple[str, int, str]:
        return self.table.origin.name, self.table.rows[i].line, ""

    def source(self, i: int) -> str:
        if not (name := self.columns.cell(i, "source")):
            raise InputError("the row has no name", "Name its source, or remove it if it is a total.")
        return name

    def sensitivity(self, i: int) -> Amount | None:
        if not self.columns.cell(i, "sensitivity"):
            return None
        value, unit = self.table.quantity(i, self.columns.roles["sensitivity"])
        return Amount(value, unit or self.units["sensitivity"])

    def row(self, i: int, role: str, kind: str) -> Row:
        """Return a row whose size is in the column with this role. `kind` is its type, if the table says."""
        with located(*(place := self.place(i))):
            source, (size, centre) = self.source(i), self.size(i, role)
            said = described(self.columns.cell(i, "distribution"))
            written = self.columns.cell(i, "dof")
            dof = dof_in(written, self.table.notation) if written or said.dof is None else said.dof
            shape, divisor = self.spread(i, role, said, dof)
            scatter = kind or self.is_scatter(source) or _TYPE_A.search(source)
            row = Row(
                source, size.value, size.unit, divisor, shape, dof, kind or ("A" if scatter else "B"),
                sensitivity=self.sensitivity(i), note=self.columns.cell(i, "note"), place=place,
            )  # fmt: skip
        named = Heading(source).unit if _MAY_NAME_A_UNIT.search(source) else ""
        is_scaled = row.sensitivity and row.sensitivity.value != 1
        if named in ("%", "dB", "ps", "ns") and named != row.unit and not is_scaled:
            self.warn(
                "unit_in_doubt", i, f"its name says {named}, but its value was read as {quoted(row.unit)}."
            )
        for own in self.checks:
            self.compare(i, row, own)
        return replace(row, value=Amount(centre, size.unit), lopsided=True) if centre else row

    def size(self, i: int, role: str) -> tuple[Amount, float]:
        """Return a row's size, and the middle of its limits where it has two."""
        text = self.columns.cell(i, role)
        if role == "upper":
            low, high = (self.amount(i, end) for end in ("lower", "upper"))
            if self.columns.heading("lower").casefold().startswith(("-", "−", "–", "minus")):
                low = Amount(-abs(low.value), low.unit)
        elif not (ends := limits_in(text)):
            return self.amount(i, role), 0.0
        else:
            notation = notation_of(ends, ";")
            numbers = [(notation if notation.proven else self.table.notation).split(end) for end in ends]
            shared = numbers[1][1] or numbers[0][1]
            low, high = (Amount(value, self.unit(i, role, own or shared)) for value, own in sorted(numbers))
        bottom = expressed(low, high.unit)
        if bottom > high.value:
            raise InputError("the lower limit lies above the upper one", "Give each limit its sign.")
        return Amount((high.value - bottom) / 2, high.unit), float(f"{(high.value + bottom) / 2:.12g}")

    def amount(self, i: int, role: str) -> Amount:
        text = self.columns.cell(i, role)
        bare = _PLUS_MINUS.sub("", text)
        value, own = (
            self.table.quantity(i, self.columns.roles[role])
            if bare == text
            else self.table.notation.split(bare)
        )
        return Amount(value, self.unit(i, role, own))

    def unit(self, i: int, role: str, own: str) -> str:
        """Return a size's unit: that in its cell, or beside it, or in its heading."""
        beside, headed = narrow(self.columns.cell(i, "unit")), self.units[role]
        stated = own or headed
        if not (beside and stated) or beside.casefold() == stated.casefold():
            return own or beside or headed
        roles = self.columns.roles
        if "estimate" in roles and roles["unit"] != roles[role] + 1:
            # The column of units is that of the estimates.
            if fraction(stated):
                self.warn(
                    "unit_in_doubt", i, f"{stated} was taken of the result, not of the row's own value."
                )
            return stated
        if own:
            raise InputError(f"the row has both the units {quoted(own)} and {quoted(beside)}", "Keep one.")
        self.warn(
            "unit_in_doubt",
            i,
            f"its own unit, {quoted(beside)}, was used, not the heading's {quoted(headed)}.",
        )
        return beside

    def spread(self, i: int, role: str, said: Described, dof: float) -> tuple[str, float]:
        """Return a row's distribution and divisor."""
        divisor = 1.0 if role == "standard" else self.stated_divisor(i, said)
        shape = self.shape(i, said.name, divisor)
        if role == "standard":
            stated = self.stated_divisor(i, said)
            if "size" not in self.columns.roles and stated not in (None, 1):
                self.warn(
                    "not_used", i, "it is headed as a standard uncertainty, so its divisor is not used."
                )
            shape = shape if said.name else self.shape(i, "", stated)
        elif divisor is None:
            divisor = _DIVISORS.get(shape) or self.coverage_factor(
                i, role, said, dof if shape == STUDENT else math.inf
            )
        elif (
            shape in DIVISORS and divisor > 0 and not _near(divisor, 1, DIVISORS[shape], 2 * DIVISORS[shape])
        ):
            usual = f"a {shape} distribution has the divisor {DIVISORS[shape]:.3f}"
            self.warn("unusual_divisor", i, f"{usual}. The table's {divisor:g} was used.")
        return RECTANGULAR if shape == RESOLUTION else shape, 1.0 if divisor is None else divisor

    def stated_divisor(self, i: int, said: Described) -> float | None:
        written = [text for role in ("divisor", "k") if (text := self.columns.cell(i, role))]
        if not written:
            return said.divisor
        divisor = divisor_in(written[0])
        if said.divisor is not None and not _near(divisor, said.divisor):
            cell = quoted(self.columns.cell(i, "distribution"))
            raise InputError(f"{cell} and the divisor {quoted(written[0])} disagree", "Correct one.")
        k = divisor_in(written[1]) if written[1:] and looks_numeric(written[1]) else None
        if k is not None and not _near(divisor, k, *_DIVISORS.values()):
            self.warn(
                "not_used", i, f"its divisor, {written[0]}, was used, and its k of {written[-1]} was not."
            )
        return divisor

    def shape(self, i: int, name: str, divisor: float | None) -> str:
        """Return the distribution by its name or its divisor. With a divisor, any name will do."""
        if not name:
            return next(
                (shape for shape, usual in _DIVISORS.items() if abs((divisor or 0) - usual) < 0.015), NORMAL
            )
        try:
            return shape_named(name)
        except InputError as error:
            if divisor is None:
                raise InputError(error.cause, f"{error.remedy} Or give the row's divisor.") from None
        said = (
            f"{quoted(name)} is not a known distribution. Its divisor was used, and trials draw it as normal."
        )
        self.warn("distribution_not_known", i, said)
        return name.casefold()

    def coverage_factor(self, i: int, role: str, said: Described, dof: float) -> float:
        """Return the k of a normal row without a divisor, from a coverage probability, heading or name."""
        heading, level = self.columns.heading(role), said.level
        if level is None and self.columns.cell(i, "coverage"):
            level = self.table.quantity(i, self.columns.roles["coverage"])[0]
        if level is None and (k := stated_k(heading) or stated_k(self.source(i))):
            return k
        if level := level or level_in(heading):
            return round(coverage_factor(probability(level), max(dof, 1)), 6)
        if not said.name:
            raise InputError(
                "the row has neither a distribution nor a divisor",
                'Give one, in a column headed "distribution" or "divisor".',
            )
        self.warn("k_assumed", i, "it gives no k, so k = 1 was taken, the cautious reading.")
        return 1.0

    def compare(self, i: int, row: Row, role: str) -> None:
        """Check a row against the standard uncertainty or contribution that the table itself gives."""
        text = self.columns.cell(i, role)
        if not (looks_numeric(text) and re.match(r"[\d.,+-]", text)):
            return
        value, unit = self.table.quantity(i, self.columns.roles[role])
        unit = unit or self.units[role]
        # A contribution without a unit may hold a conversion, where the rows have units of their own.
        converted = role == "contribution" and "unit" in self.columns.roles and not (unit or row.sensitivity)
        if converted or (unit and unit != row.unit):
            return
        scaled = row.standard * abs(row.sensitivity.value if row.sensitivity else 1)
        decimals = re.search(r"[.,](\d+)", text)
        last_digit = 0 if "e" in text.lower() else 10.0 ** -len(decimals[1] if decimals else "")
        if min(abs(abs(value) - own) for own in (row.standard, scaled)) > 0.02 * abs(value) + last_digit:
            own, heading = row.standard if role == "standard" else scaled, quoted(self.columns.heading(role))
            said = f"the row gives {own:.4g}, but the table's own {heading} is {value:g}."
            self.warn("row_disagrees", i, said)


def _near(value: float, *targets: float) -> bool:
    return any(abs(value - target) <= 0.025 * target for target in targets)
