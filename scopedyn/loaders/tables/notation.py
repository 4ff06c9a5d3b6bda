"""Numbers in cells: decimal points or commas, thousands separators, and a unit after the number."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from scopedyn.core.errors import InputError, quoted

_CELL = re.compile(
    r"(?P<sign>[+-]?) ?(?P<digits>\d{1,3}(?:[ '’]\d{3})++(?:[.,]\d++)?|[.,]?\d[\d.,]*+(?<!,))"
    r"(?P<exponent>[eEdD][+-]?\d++)? ?(?P<unit>[%‰°A-Za-zµμΩΩ][^\s\d,;|]*+)?",
    re.ASCII,
)
# Nearly every cell is such a number, which needs none of the care below.
_SIMPLE = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?(?:[eE][+-]?[0-9]{1,2})?")
# "6 × 10-6" has lost its superscript. "6 × 106" has too, but cannot be told from a product.
_POWER = re.compile(
    r"(?P<number>[+-]?[\d.,]++) ?[×x·∙*] ?10(?:(?P<raised>[⁺⁻]?[⁰¹²³⁴-⁹]{1,3})|(?P<signed>[+-]\d{1,3})"
    r"|(?:\^|\*\*)\(?(?P<marked>[+-]?\d{1,3})\)?)(?P<unit>(?: ?[^\d ].*)?)"
)
_LOWERED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_NOT_FINITE = re.compile(
    r"[+-]?(nan|inf|infinity|1\.#(inf|ind|qnan)\w*)|#(n/a|div/0!|value!|num!|ref!)", re.I
)
_GROUPS = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ".,"}
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_OTHER = {".": ",", ",": "."}
_PLAIN = str.maketrans(",", ".", " '’")


class Exact(str):
    """A workbook's number as text. Its point is a decimal point, whatever the other cells use."""


def narrow(text: str) -> str:
    """Return text with the full-width digits, letters and brackets of East Asian keyboards as plain ones."""
    return text if text.isascii() else text.translate(_NARROW)


def _match(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = narrow(cell).replace("−", "-").replace("–", "-").removeprefix("±")
    if "V " in cell:
        cell = re.sub(r"V (p-?p|pk|rms|eff)$", r"V\1", cell)
    if "10" in cell and (power := _POWER.fullmatch(cell[:100])):
        exponent = (power["raised"] or power["signed"] or power["marked"]).translate(_LOWERED)
        cell = f"{power['number']}e{exponent}{power['unit']}"
    return _CELL.fullmatch(cell.lstrip("' "))


def looks_numeric(cell: str) -> bool:
    """Return whether a cell is meant as a number, with or without a unit. NaN counts."""
    return bool(_SIMPLE.fullmatch(cell) or _match(cell) or _NOT_FINITE.fullmatch(cell))


def _decimal_mark(digits: str) -> tuple[str, bool] | None:
    """Return the decimal mark that the digits prove and whether they group thousands, or None."""
    marks = [letter for letter in digits if letter in ".,"]
    if len(marks) > 1:
        return (_OTHER[marks[0]], True)
    if marks and not _GROUPS[marks[0]].fullmatch(digits):
        return (marks[0], False)
    return None


@dataclass(frozen=True)
class Notation:
    """How a file writes numbers. `decimal` is "" where a cell such as 1,234 cannot be told."""

    decimal: str = "."
    grouped: bool = False
    proven: bool = True

    def split(self, cell: str) -> tuple[float, str]:
        """Return the finite number in a cell, and the unit written after it."""
        if self.decimal == "." and _SIMPLE.fullmatch(cell):
            return float(cell), ""
        found = _match(cell)
        if not found:
            cause = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
            raise InputError(cause, "Enter the number, or remove the row.")
        digits = found["digits"]
        if not isinstance(cell, Exact) and not found["exponent"]:
            digits = self._ungrouped(digits, cell)
        try:
            value = float(f"{found['sign']}{digits.translate(_PLAIN)}e{(found['exponent'] or 'e0')[1:]}")
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{quoted(cell)} is not a finite number", "Correct the number.")
        return value, found["unit"] or ""

    def number(self, cell: str) -> float:
        """Return the finite number in a cell that holds nothing else."""
        value, unit = self.split(cell)
        if unit:
            raise InputError(f"{quoted(cell)} is not a plain number", "Put the unit in the column's heading.")
        return value

    def _ungrouped(self, digits: str, cell: str) -> str:
        proof = _decimal_mark(digits)
        if proof:
            decimal, grouped = proof
            whole, _, fraction = digits.partition(decimal)
            if grouped and _GROUPS[_OTHER[decimal]].fullmatch(whole):
                return f"{whole.replace(_OTHER[decimal], '')}.{fraction}"
            return digits
        mark = next((letter for letter in digits if letter in ".,"), None)
        if mark is None or mark == self.decimal:
            return digits
        if self.decimal and self.grouped:
            return digits.replace(mark, "")
        raise InputError(
            f"the {'comma' if mark == ',' else 'point'} in {quoted(cell)} could mark decimals or thousands",
            "Save the numbers with one decimal mark and no thousands separators.",
        )


def notation_of(cells: Iterable[str], delimiter: str) -> Notation:
    """Return the notation that a file's cells show."""
    proofs: set[tuple[str, bool]] = set()
    doubtful: set[str] = set()
    has_true_numbers = False
    for cell in cells:
        has_true_numbers = has_true_numbers or isinstance(cell, Exact)
        # A cell without a mark proves nothing, and one more plain decimal point adds nothing.
        if "," not in cell and ("." not in cell or ((".", False) in proofs and cell.count(".") == 1)):
            continue
        found = None if isinstance(cell, Exact) else _match(cell)
        # A date such as 20.12.2026 proves nothing.
        if not found or re.fullmatch(r"\d+\.\d{1,2}\.[\d.]+", found["digits"]):
            continue
        proof = _decimal_mark(found["digits"])
        if proof:
            proofs.add(proof)
        elif not found["exponent"]:
            doubtful.update(letter for letter in found["digits"] if letter in ".,")
    decimals = {decimal for decimal, _ in proofs}
    if decimals:
        return Notation(decimals.pop() if len(decimals) == 1 else "", any(grouped for _, grouped in proofs))
    # A spreadsheet keeps as text what is no number in its own notation, so it proves neither mark.
    if doubtful == {","} and delimiter != "," and not has_true_numbers:
        return Notation(",", proven=delimiter == ";")
    # Where semicolons separate, a point is as likely to group thousands.
    return Notation(
        "" if "," in doubtful else ".",
        proven=not (doubtful == {"."} and (delimiter == ";" or has_true_numbers)),
    )
