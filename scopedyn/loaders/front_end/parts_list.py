"""A table of parts, matched to a circuit's elements."""

import re
from collections.abc import Iterator
from dataclasses import replace

from scopedyn.circuits.circuit import PASSIVE, ZERO_CELSIUS, Ageing, Circuit, Element, Part
from scopedyn.core.errors import InputError, located, quoted, suggestion
from scopedyn.core.origin import Origin, merged
from scopedyn.core.units import unit_scale
from scopedyn.loaders.tables.table import Table, read_table
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.distributions import DIVISORS, NORMAL, RECTANGULAR, distribution_named

_WORDS = ("part", "component", "tolerance", "distribution", "tcr", "esr", "esl")
# How each column's heading begins. The rest of the heading is its unit.
_COLUMNS = {
    "part": "parts?|components?|ref(erence|des)?|designator|name",
    "tolerance": "tol(erance)?",
    "distribution": "distr?(ibution)?|pdf",
    "k": "k",
    "coefficient": "tc[rcl]?|tempco|temp(erature)? coefficient",
    "esr": "esr",
    "esl": "esl",
    "span": "temperature span",
    "rated": "(life|rated) temperature",
    "life": "life",
    "activation": "activation energy",
}
_PER_KELVIN = r"( ?(/|per| ) ?(k|° ?c|c|deg ?c))?"
# Each number's units with their sizes, and an example. None stands for a unit with any SI prefix.
_UNITS: dict[str, tuple[dict[str, float] | None, str]] = {
    "tolerance": ({"%|percent|pct": 1e-2, "ppm": 1e-6}, "%"),
    "k": ({"": 1}, ""),
    "coefficient": ({"ppm" + _PER_KELVIN: 1e-6, "(%|percent)" + _PER_KELVIN: 1e-2}, "ppm/K"),
    "esr": (None, "ohm"),
    "esl": (None, "H"),
    "span": ({"k|°? ?c|celsius": 1}, "K"),
    "rated": ({"°? ?c|celsius": 1}, "°C"),
    "life": ({"h|hours?": 1}, "h"),
    "activation": ({"ev": 1}, "eV"),
}
_NORMAL_K = 3.0


def read_parts(path: PathLike, circuit: Circuit) -> tuple[tuple[Part, ...], Origin]:
    """Return a part for each element, in the netlist's order. Each file must know all the other's parts."""
    reader = _Reader(read_table(path, _WORDS))
    table, rows = reader.table, reader.rows_by_name()
    elements = [element for element in circuit.elements if element.kind != "V"]
    matched = {
        element: next((name for name in _names(element, elements) if name in rows), None)
        for element in elements
    }
    for name in (name for name in rows if name not in matched.values()):
        remedy = suggestion(name, (element.name for element in elements))
        raise table.error(
            f"{quoted(reader.text(rows[name], 'part'))} matches no element of the netlist", remedy, rows[name]
        )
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
    text = re.sub(r"\(-\)|[_.()\[\]±]|\bin\b", " ", heading[:200], flags=re.IGNORECASE)
    words = re.sub("percent|pct|%", " % ", text, flags=re.IGNORECASE).split()
    text = " ".join({word.casefold(): word for word in words}.values())
    for role, start in _COLUMNS.items():
        found = re.fullmatch(f"(?:{start})(?P<unit>| .*)", text, re.IGNORECASE)
        if found and (role in _UNITS or not found["unit"]):
            return role, found["unit"].strip()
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
            elif any(row.cells[column] for row in table.rows):
                self.origin = self.origin.warning(f"{table.label(column)} was not used.")
        if not {"part", "tolerance"} <= set(self.columns):
            remedy = (
                "Head the columns: part, tolerance_percent, distribution, tcr_ppm_per_k, esr_ohm, esl_nh."
            )
            raise table.error("the table lacks a column of parts or of tolerances", remedy)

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
        esr, esl = self.number(row, "esr") or 0.0, self.number(row, "esl") or 0.0
        if (esr or esl) and element.kind not in PASSIVE:
            raise InputError(
                "a controlled source has no ESR or ESL", "Add an R or an L to the netlist instead."
            )
        coefficient = self.number(row, "coefficient", -0.1, 0.1) or 0.0
        if self.text(row, "coefficient").startswith("±"):
            advice = "a coefficient with ± is taken as +. If signs are unknown, use independent temperatures."
            self.origin = merged(self.origin, self.table.origin.warning(advice))
        part = Part(element, tolerance, *self.spread(row, tolerance), coefficient, esr, esl)
        return replace(part, span=self.number(row, "span", high=500), ageing=self.ageing(row))

    def spread(self, row: int, tolerance: float) -> tuple[str, float]:
        word, k = self.text(row, "distribution"), self.number(row, "k", 1, 10)
        shape = distribution_named(word) if word else RECTANGULAR
        if tolerance and not word:
            self.origin = merged(
                self.origin, self.table.origin.noting("parts without a distribution are rectangular.")
            )
        if shape in DIVISORS:
            return shape, DIVISORS[shape]
        if shape != NORMAL:
            raise InputError(
                "a part cannot have Student's t", "Write rectangular, triangular, u-shaped or normal."
            )
        if k is None:
            advice = f"a normal part's tolerance is taken with k = {_NORMAL_K:g}. A column k sets another."
            self.origin = merged(self.origin, self.table.origin.warning(advice))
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
