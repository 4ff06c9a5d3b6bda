"""A table of parts, matched to a circuit's elements."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from scopedyn.circuits.circuit import PASSIVE, ZERO_CELSIUS, Ageing, Circuit, Element, Part
from scopedyn.core.errors import InputError, located, quoted, suggestion
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.units import unit_scale
from scopedyn.loaders.tables.table import Table, read_table
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary import accounted, vocabulary
from scopedyn.loaders.vocabulary.distributions import translated
from scopedyn.uncertainty.distributions import DIVISORS, NORMAL, RECTANGULAR, distribution_named

_PER_KELVIN = r"( ?(/|per| ) ?(k|° ?c|c|deg ?c))?"
# Each number's units with their sizes, and an example. None stands for a unit with any SI prefix.
_UNITS: dict[str, tuple[dict[str, float] | None, str]] = {
    "tolerance": ({"%|percent|pct": 1e-2, "ppm": 1e-6}, "%"),
    "coverage_factor": ({"": 1}, ""),
    "coefficient": ({"ppm" + _PER_KELVIN: 1e-6, "(%|percent)" + _PER_KELVIN: 1e-2}, "ppm/K"),
    "esr": (None, "ohm"),
    "esl": (None, "H"),
    "span": ({"k|°? ?c|celsius": 1}, "K"),
    "rated": ({"°? ?c|celsius": 1}, "°C"),
    "life": ({"h|hours?": 1}, "h"),
    "activation": ({"ev": 1}, "eV"),
}
_ROLES = ("part", "distribution", *_UNITS)
_HEADINGS = "part, tolerance_percent, distribution, k, tcr_ppm_per_k, esr_ohm, esl_nh"
_NORMAL_K = 3.0


def read_parts(path: PathLike, circuit: Circuit) -> tuple[tuple[Part, ...], Origin]:
    """Return a part for each element, in the netlist's order. Each file must know all the other's parts."""
    reader = _Reader(read_table(path, lambda heading: bool(_role_of(heading)[0])).with_units_in_cells())
    table, rows = reader.table, reader.rows_by_name()
    elements = [element for element in circuit.elements if element.kind != "V"]
    matched = {
        element: next((name for name in _names(element, elements) if name in rows), None)
        for element in elements
    }
    for name, row in rows.items():
        if name not in matched.values():
            cause = f"{quoted(reader.text(row, 'part'))} matches no element of the netlist"
            raise table.error(cause, suggestion(name, (element.name for element in elements)), row)
    parts = []
    for element, found in matched.items():
        if found is None:
            cause = f"{element.name} is missing from {table.origin.name}"
            raise circuit.error(cause, "Add a row for it, with a tolerance of 0 if it is exact.", element)
        with located(table.origin.name, table.rows[rows[found]].line):
            parts.append(reader.part(rows[found], element))
    return tuple(parts), reader.origin


def _names(element: Element, elements: list[Element]) -> Iterator[str]:
    """Yield what a table may call an element: X1.R2, pad.R2 for every instance, or R2 if that is unique."""
    yield element.name.casefold()
    yield element.defined_as.casefold()
    bare = element.name.rpartition(".")[2].casefold()
    if len({own.defined_as for own in elements if own.name.rpartition(".")[2].casefold() == bare}) == 1:
        yield bare


def _role_of(heading: str) -> tuple[str, str]:
    """Return a column's role and unit, or "" for both. A unit may be repeated, as in "life_h (h)"."""
    text = re.sub(
        r"\(-\)|[_.()\[\]±]|\bin\b", " ", unicodedata.normalize("NFKC", heading[:200]), flags=re.IGNORECASE
    )
    words = re.sub("percent|pct|%", " % ", text, flags=re.IGNORECASE).split()
    words = list({word.casefold(): word for word in words}.values())
    # The longest name wins, so that "life temperature" is no life in the unit "temperature".
    for count in range(min(len(words), 5), 0, -1):
        role = vocabulary("parts").named(" ".join(words[:count]), _ROLES)
        if role and (count == len(words) or role in _UNITS):
            return role, " ".join(words[count:])
    return "", ""


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, self.origin = table, table.origin
        self.columns: dict[str, tuple[int, str]] = {}
        for column, heading in enumerate(table.headings):
            role, unit = _role_of(heading.text)
            if role in self.columns:
                raise table.error(f"two columns give the {role}", "Remove one.", None, column)
            if role:
                self.columns[role] = column, unit
        if not {"part", "tolerance"} <= set(self.columns):
            raise table.error(
                "the table lacks a column of parts or of tolerances", f"Head the columns: {_HEADINGS}."
            )
        unused = [*table.unused([column for column, _ in self.columns.values()]), *table.settings()]
        self.origin = accounted(
            self.origin, vocabulary("parts"), unused, f"The columns that are read: {_HEADINGS}."
        )

    def warn(self, code: str, text: str) -> None:
        self.origin = merged(self.origin, self.table.origin.warning(Remark(code, text)))

    def rows_by_name(self) -> dict[str, int]:
        rows: dict[str, int] = {}
        for row in range(len(self.table.rows)):
            if rows.setdefault(self.text(row, "part").casefold(), row) != row:
                raise self.table.error(
                    f"{quoted(self.text(row, 'part'))} is listed twice", "Keep one row.", row
                )
        return rows

    def text(self, row: int, role: str) -> str:
        text = self.table.rows[row].cells[self.columns[role][0]] if role in self.columns else ""
        return "" if text.casefold() in ("-", "–", "—", "n/a", "na") else text

    def number(self, row: int, role: str, low: float = 0.0, high: float = 1e12) -> float | None:
        """Return a cell in SI units, by its own unit or else its heading's."""
        if not self.text(row, role):
            return None
        column, unit = self.columns[role]
        value, own = self.table.quantity(row, column)
        unit, (sizes, example) = own or unit, _UNITS[role]
        if sizes is None:
            size = unit_scale(unit, example)
        else:
            size = next((size for words, size in sizes.items() if re.fullmatch(words, unit.casefold())), None)
        if size is None:
            cause = f"{quoted(unit)} is not a unit for this column" if unit else "the column has no unit"
            raise self.table.error(cause, f"Name the unit in its heading, such as ({example}).", row, column)
        if not low <= value * size <= high:
            cause = f"{quoted(self.text(row, role))} is out of range"
            raise self.table.error(
                cause, f"Give a value from {low / size:g} to {high / size:g}.", row, column
            )
        return value * size

    def part(self, row: int, element: Element) -> Part:
        tolerance = self.number(row, "tolerance", high=0.99)
        if tolerance is None:
            raise InputError(f"{element.name} has no tolerance", "Give one, or 0 if the part is exact.")
        esr, esl = self.parasitic(row, "esr", element.esr), self.parasitic(row, "esl", element.esl)
        if (esr or esl) and element.kind not in PASSIVE:
            raise InputError(
                "a controlled source has no ESR or ESL", "Add an R or an L to the netlist instead."
            )
        coefficient = self.number(row, "coefficient", -0.1, 0.1) or 0.0
        if self.text(row, "coefficient").startswith("±"):
            advice = "a coefficient with ± is taken as +. If signs are unknown, use independent temperatures."
            self.warn("sign_assumed", advice)
        part = Part(element, tolerance, *self.spread(row, tolerance), coefficient, esr, esl)
        return replace(part, span=self.number(row, "span", high=500), ageing=self.ageing(row))

    def parasitic(self, row: int, role: str, in_netlist: float) -> float:
        own = self.number(row, role)
        if own is not None and in_netlist and not math.isclose(own, in_netlist):
            raise InputError(
                f"the {role.upper()} is {own:g} here, and {in_netlist:g} in the netlist", "Give it once."
            )
        return own or in_netlist

    def spread(self, row: int, tolerance: float) -> tuple[str, float]:
        word, k = self.text(row, "distribution"), self.number(row, "coverage_factor", 1, 10)
        shape = distribution_named(translated(word)) if word else RECTANGULAR
        if tolerance and not word:
            note = Remark("distribution_assumed", "parts without a distribution are rectangular.")
            self.origin = merged(self.origin, self.table.origin.noting(note))
        if shape in DIVISORS:
            if k is not None and tolerance and not math.isclose(k, DIVISORS[shape], rel_tol=0.03):
                self.warn(
                    "not_used",
                    f"k is not used for a {shape} part. If it is normal, say so as its distribution.",
                )
            return shape, DIVISORS[shape]
        if shape != NORMAL:
            raise InputError(
                "a part cannot have Student's t", "Write rectangular, triangular, u-shaped or normal."
            )
        if k is None:
            advice = f"a normal part's tolerance is taken with k = {_NORMAL_K:g}. A column k sets another."
            self.warn("k_assumed", advice)
        return shape, k or _NORMAL_K

    def ageing(self, row: int) -> Ageing | None:
        life, energy = self.number(row, "life"), self.number(row, "activation", high=10)
        rated = self.number(row, "rated", 1 - ZERO_CELSIUS, 1000)
        if life is None and rated is None and energy is None:
            return None
        if life is None or rated is None or energy is None:
            remedy = "Give life_h, life_temperature_c and activation_energy_ev, or none of them."
            raise InputError("the part's life is only partly described", remedy)
        return Ageing(life, rated, energy)
