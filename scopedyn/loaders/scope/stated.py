"""Uncertainties as certificates state them: one number, a column, or a table by frequency band."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.units import si, split_quantity, unit_scale
from scopedyn.loaders.scope.bands import BAND_WORDS, band_lookup
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.table import Heading, Table, read_table
from scopedyn.loaders.text import PathLike

UNCERTAINTY_WORDS = frozenset(
    {"u", "uc", "u95", "mu", "unc", "uncert", "uncertainty", "uncertainties", "sigma", "std"}
    | {"unsicherheit", "messunsicherheit", "incertitude", "niepewność", "αβεβαιότητα"}
)
_LIMIT_WORDS = {"tolerance", "tol", "toleranz", "limit", "limits", "spec", "specification", "grenzwert"}
NEPER_PER_DB = math.log(10) / 20

_K = re.compile(r"(?<![^\W_])k[ _]*[=:]?[ _]*(\d+(?:[.,]\d+)?)(?![\d.,]*\s*[a-zA-Z]?Hz)", re.IGNORECASE)
_KINDS = {"%": "%", "percent": "%", "pct": "%", "db": "dB", "dbv": "dB", "dbm": "dB", "dbc": "dB"}
_KINDS |= {"°": "deg", "deg": "deg", "degree": "deg", "degrees": "deg", "rad": "rad", "radians": "rad"}
_KINDS |= dict.fromkeys(("linear", "lin", "abs", "absolute", "ratio", "v/v"), "linear")


@dataclass(frozen=True, eq=False)
class Stated:
    """An uncertainty as written. `kind` is "linear", "%" of the value, "dB", "deg" or "rad"."""

    at: Callable[[FloatArray], FloatArray]
    kind: str
    k: float | None
    where: str
    origin: Origin

    def standard(self, frequency: FloatArray, size: FloatArray) -> FloatArray:
        """Return the absolute standard uncertainty of magnitudes."""
        if self.kind in ("deg", "rad"):
            raise self._misfit("a magnitude", "Give it as a plain number, in % or in dB.")
        stated = self.at(frequency) / (self.k or 1.0)
        if self.kind == "dB":
            # Half the width of the interval from -u dB to +u dB.
            return size * np.sinh(np.minimum(stated, 200) * NEPER_PER_DB)
        return stated * size / 100 if self.kind == "%" else stated

    def radians(self, frequency: FloatArray) -> FloatArray:
        """Return the standard uncertainty of a phase."""
        if self.kind not in ("deg", "rad"):
            raise self._misfit("a phase", 'Give it in deg or rad, such as "0.5 deg".')
        return self.at(frequency) / (self.k or 1.0) * (math.pi / 180 if self.kind == "deg" else 1.0)

    def described(self, subject: str) -> Origin:
        """Return the origin, with a note on how the uncertainty of `subject` was taken."""
        kind = {"linear": "absolute", "%": "in % of the value"}.get(self.kind, f"in {self.kind}")
        k = f"k = {self.k:g}" if self.k else "no k is stated, so k = 1 was taken, the cautious reading"
        return self.origin.noting(f"the uncertainty of {subject} is {self.where}, {kind}; {k}.")

    def _misfit(self, what: str, remedy: str) -> InputError:
        return InputError(f"the unit of {self.where} does not fit {what}", remedy, file=self.origin.name)


def kind_of(heading: Heading) -> str | None:
    """Return the kind of unit that a heading names, other than the % of a level of confidence."""
    words = Heading(re.sub(r"\b(9[059]|68)([.,]\d+)? *%", "", heading.text)).words
    words += ("v/v",) * ("v/v" in heading.text.casefold())
    return next((_KINDS[word] for word in reversed(words) if word in _KINDS), None)


def is_limit(heading: Heading) -> bool:
    """Return whether a column holds what is allowed, which is neither a result nor its uncertainty."""
    return bool(_LIMIT_WORDS & set(heading.words))


def is_uncertainty(heading: Heading) -> bool:
    words = Heading(re.sub(r"(?i)\b(a|arb)\. ?u\b", "", heading.text)).words  # "a.u." are arbitrary units.
    plus_minus = "±" in heading.text or "+/-" in heading.text
    return bool(UNCERTAINTY_WORDS & set(words)) or (plus_minus and not is_limit(heading))


def is_number(written: object) -> bool:
    """Return whether an option holds a number, with any unit and k, rather than a file's name."""
    if isinstance(written, str):
        return bool(re.fullmatch(r"[\s±+/−-]*[.,]?\d[\d.,eE+-]*[^./\\]*", _K.sub("", written[:200])))
    return not isinstance(written, os.PathLike)


def without_k(written: str) -> tuple[str, float | None]:
    """Return "0.2 dB" and 2 for "0.2 dB (k = 2)". A k that is no coverage factor stays, to be refused."""
    k = _k_in(written)
    return (_K.sub("", written).strip(" ,;@()") if k else written), k


def stated_uncertainty(written: float | PathLike, k: float | None = None) -> Stated:
    """Return the uncertainty in an option such as 0.005, "2%" or "0.2 dB k=2", or in the table it names."""
    if not is_number(written):
        return _from_table(read_table(str(written), UNCERTAINTY_WORDS | BAND_WORDS).with_units_in_cells(), k)
    text, own_k = without_k(str(written))
    value, unit = split_quantity(text)
    if unit and unit.casefold() not in _KINDS:
        raise InputError(f"{quoted(unit)} is not a unit of uncertainty", "Use %, dB, or none for absolute.")
    if not 0 <= value < 1e6:
        raise InputError(f"the uncertainty {quoted(written)} is negative or too large", "Correct it.")
    k, origin = _agreed(own_k, k, Origin())
    kind = _KINDS[unit.casefold()] if unit else "linear"
    return Stated(lambda frequency: np.full(len(frequency), value), kind, k, f"{value:g}", origin)


def in_one_unit(table: Table, column: int) -> tuple[FloatArray, str | None]:
    """Return a column's numbers, and the kind of unit in its cells or its heading. Volts are linear."""
    heading = table.headings[column]
    if {"ppm", "ppb", "mdb", "np", "mrad"} & set(heading.words) or "‰" in heading.text:
        raise table.error("this unit is not read", "Use %, dB, deg, rad or none.", None, column)
    headed = kind_of(heading) or ("linear" if heading.scale("V") else None)
    values, kinds = np.zeros(len(table.rows)), []
    for row in range(len(table.rows)):
        values[row], unit = table.quantity(row, column)
        volts = unit_scale(unit, "V") if unit else heading.scale("V")
        values[row] *= volts or 1.0
        kinds.append(headed if not unit else "linear" if volts else _KINDS.get(unit.casefold()))
        if (unit and not kinds[-1]) or kinds[-1] != (headed or kinds[0]):
            raise table.error("the unit is unknown, or not that of the column", "Use one unit.", row, column)
    return values, kinds[0]


def column_uncertainty(
    table: Table, column: int, k: float | None, default_kind: str
) -> tuple[FloatArray, str, float | None, Origin]:
    """Return a column's values, their kind, their k, and the table's origin with any warning."""
    heading, origin = table.headings[column], table.origin
    stated, kind = in_one_unit(table, column)
    for row in np.flatnonzero(~((stated >= 0) & (stated < 1e6)))[:1]:
        raise table.error("the uncertainty is negative or too large", "Correct it.", int(row), column)
    remarks = [text for text in table.remarks if is_uncertainty(Heading(text[:2000]))]
    remarked = {found[1] for text in remarks if (found := re.search(r"\bin (%|dB)", text))}
    if kind is None and len(remarked) == 1 and default_kind not in ("deg", "rad"):
        kind = remarked.pop()
    elif kind is None and {"rel", "relative"} & set(heading.words):
        stated, kind = 100 * stated, "%"
    elif kind is None and default_kind != "linear":
        origin = origin.warning(f"{table.label(column)} has no unit, and was taken to be in {default_kind}.")
    k_column = table.find("k", "coverage factor")
    own_k = _heading_k(table, heading)
    if k_column is not None:
        factors = table.numbers(k_column)
        for at in np.flatnonzero((factors < 0.5) | (factors > 20))[:1]:
            raise table.error("this is no coverage factor", "Give k, such as 2.", int(at), k_column)
        stated, own_k = stated * factors[0] / factors, float(factors[0])
    return stated, kind or default_kind, *_agreed(own_k, k, origin)


def _heading_k(table: Table, heading: Heading) -> float | None:
    if _k_in(heading.text) or {"standard", "std", "sigma"} & set(heading.words):
        return _k_in(heading.text) or 1.0
    in_title = {_k_in(text) for text in table.remarks} - {None}
    return in_title.pop() if len(in_title) == 1 else None


def _k_in(text: str) -> float | None:
    found = _K.search(text[:2000])
    k = float(found[1].replace(",", ".")) if found else None
    return k if k and 0.5 <= k <= 20 else None


def _agreed(own: float | None, given: float | None, origin: Origin) -> tuple[float | None, Origin]:
    if own and given and own != given:
        origin = origin.warning(f"the stated k = {own:g} was overruled by the option k = {given:g}.")
    return given or own, origin


def _from_table(table: Table, k: float | None) -> Stated:
    columns = [i for i, heading in enumerate(table.headings) if is_uncertainty(heading)]
    if len(columns) != 1:
        cause = f"{len(columns)} columns are headed as an uncertainty, where one is needed"
        raise table.error(cause, 'Head the columns as in "from (MHz), to (MHz), uncertainty (dB), k".')
    values, kind, k, origin = column_uncertainty(table, columns[0], k, "linear")
    lookup, how, along = band_lookup(table, values)
    used = (*along, columns[0], table.find("k", "coverage factor"))
    for column in range(len(table.headings)):
        if column not in used and looks_numeric(table.rows[0].cells[column]):
            origin = origin.warning(f"{table.label(column)} holds numbers, but was not used.")
    return Stated(
        partial(_covered, lookup, origin.name), kind, k, f"{table.label(columns[0])}, {how}", origin
    )


def _covered(lookup: Callable[[FloatArray], FloatArray], name: str, frequency: FloatArray) -> FloatArray:
    values = lookup(frequency)
    for at in np.flatnonzero(np.isnan(values))[:1]:
        cause = f"no row gives the uncertainty at {si(frequency[at], 'Hz')}"
        raise InputError(cause, "Extend the table over all the data's frequencies.", file=name)
    return values
