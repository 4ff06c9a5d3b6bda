"""Uncertainties as certificates state them: one number, a column, or a table by frequency band."""

import math
import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si, split_quantity
from scopedyn.loaders.scope.bands import band_lookup
from scopedyn.loaders.scope.headings import is_heading, meaning_of
from scopedyn.loaders.scope.sweeps import Layout, Sweep
from scopedyn.loaders.tables.table import Table, read_table
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary import Unit, stated_k, unit_of, without_k

__all__ = ["NEPER_PER_DB", "Stated", "column_uncertainty", "is_number", "stated_uncertainty", "without_k"]
NEPER_PER_DB = math.log(10) / 20


@dataclass(frozen=True, eq=False)
class Stated:
    """An uncertainty as written. `kind` is "linear", "%" of the value, "dB", "deg", "rad", "V" or "W"."""

    at: Callable[[FloatArray], FloatArray]
    kind: str
    k: float | None
    where: str
    origin: Origin

    def standard(self, frequency: FloatArray, size: FloatArray) -> FloatArray:
        """Return the absolute standard uncertainty of magnitudes."""
        if self.kind not in ("linear", "%", "dB"):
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


def is_number(written: object) -> bool:
    """Return whether an option holds a number, with any unit and k, rather than a file's name."""
    if isinstance(written, str):
        return bool(re.fullmatch(r"[\s±+/−-]*[.,]?\d[\d.,eE+-]*[^./\\]*", without_k(written[:200])[0]))
    return not isinstance(written, os.PathLike)


def stated_uncertainty(written: float | PathLike, k: float | None = None) -> Stated:
    """Return the uncertainty in an option such as 0.005, "2%" or "0.2 dB k=2", or in the table it names."""
    if not is_number(written):
        table = read_table(str(written), lambda cell: is_heading(cell) or meaning_of(cell).has("from", "to"))
        return _from_table(table.with_units_in_cells(), k)
    text, own_k = without_k(str(written))
    value, spelt = split_quantity(text)
    unit = unit_of(spelt) if spelt else Unit("linear")
    if unit is None or unit.kind not in ("linear", "%", "dB", "deg", "rad"):
        raise InputError(f"{quoted(spelt)} is not a unit of uncertainty", "Use %, dB, or none for absolute.")
    value *= unit.scale
    if not 0 <= value < 1e6:
        raise InputError(f"the uncertainty {quoted(written)} is negative or too large", "Correct it.")
    k, origin = _agreed(own_k, k, Origin())
    return Stated(lambda frequency: np.full(len(frequency), value), unit.kind, k, f"{value:g}", origin)


def column_uncertainty(
    sweep: Sweep, column: int, beside: Unit, spared: Collection[int] = ()
) -> tuple[Stated, int | None]:
    """Return a column's uncertainty by row, and the column of k that it used.

    A column with no unit takes that of the values `beside` it. An empty cell in a `spared` row is zero.
    """
    table, origin = sweep.table, sweep.table.origin
    stated, unit = sweep.numbers(column, spared, "Give the uncertainty in %, in dB or in the value's unit.")
    stated = np.nan_to_num(stated)
    for row in np.flatnonzero(~((stated >= 0) & (stated < 1e6)))[:1]:
        raise table.error("the uncertainty is negative or too large", "Correct it.", int(row), column)
    remarks = [text for text in table.remarks[:200] if meaning_of(text).role == "uncertainty"]
    remarked = {found[1] for text in remarks if (found := re.search(r"\b(?:in|en|w) (%|dB)", text))}
    if unit:
        kind = unit.kind
    elif len(remarked) == 1 and beside.kind not in ("deg", "rad"):
        kind = remarked.pop()
    elif sweep.said[column].has("relative"):
        stated, kind = 100 * stated, "%"
    else:
        stated, kind = stated * beside.scale, beside.kind
        if kind != "linear":
            name = si(beside.scale, kind).removeprefix("1 ") if kind in ("V", "W") else kind
            text = f"{table.label(column)} has no unit, and was taken to be in {name}."
            origin = origin.warning(Remark("unit_assumed", text))
    k, k_column = _heading_k(table, column), _k_column(sweep, column)
    if k_column is not None:
        factors, _ = sweep.numbers(k_column, spared)
        for at in np.flatnonzero((factors < 0.5) | (factors > 20))[:1]:
            raise table.error("this is no coverage factor", "Give k, such as 2.", int(at), k_column)
        k = float(factors[~np.isnan(factors)][0])
        stated = np.nan_to_num(stated * k / factors)
    k, origin = _agreed(k, sweep.layout.k, origin)
    return Stated(lambda _: stated, kind, k, table.label(column), origin), k_column


def _k_column(sweep: Sweep, column: int) -> int | None:
    """Return the column of k that serves an uncertainty, unless its heading states its own."""
    columns = sweep.columns("k")
    if stated_k(sweep.said[column].text) or sweep.said[column].has("standard"):
        return column + 1 if column + 1 in columns else None
    return next((i for i in columns if i > column), columns[-1] if columns else None)


def _heading_k(table: Table, column: int) -> float | None:
    said = meaning_of(table.headings[column].text)
    sigmas = re.search(r"\b([123]) ?(?:σ|sigma)", said.text, re.IGNORECASE)
    if stated_k(said.text) or sigmas or said.has("standard", "scatter"):
        return stated_k(said.text) or (float(sigmas[1]) if sigmas else 1.0)
    in_title = {stated_k(re.sub(r"(?<=\bk)[,;\t]", "=", text)) for text in table.remarks[:200]} - {None}
    return in_title.pop() if len(in_title) == 1 else None


def _agreed(own: float | None, given: float | None, origin: Origin) -> tuple[float | None, Origin]:
    if own and given and own != given:
        text = f"the stated k = {own:g} was overruled by the option k = {given:g}."
        origin = origin.warning(Remark("k_overruled", text))
    return given or own, origin


def _from_table(table: Table, k: float | None) -> Stated:
    columns = [i for i, own in enumerate(table.headings) if meaning_of(own.text).role == "uncertainty"]
    if len(columns) != 1:
        cause = f"{len(columns)} columns are headed as an uncertainty, where one is needed"
        raise table.error(cause, 'Head the columns as in "from (MHz), to (MHz), uncertainty (dB), k".')
    sweep = Sweep(table, Layout(k=k), columns[0])
    stated, k_column = column_uncertainty(sweep, columns[0], Unit("linear"))
    lookup, how, along = band_lookup(table, stated.at(np.empty(0)))
    origin = sweep.accounted(stated.origin, (*along, k_column))
    return replace(
        stated, at=partial(_covered, lookup, origin.name), where=f"{stated.where}, {how}", origin=origin
    )


def _covered(lookup: Callable[[FloatArray], FloatArray], name: str, frequency: FloatArray) -> FloatArray:
    values = lookup(frequency)
    for at in np.flatnonzero(np.isnan(values))[:1]:
        cause = f"no row gives the uncertainty at {si(frequency[at], 'Hz')}"
        raise InputError(cause, "Extend the table over all the data's frequencies.", file=name)
    return values
