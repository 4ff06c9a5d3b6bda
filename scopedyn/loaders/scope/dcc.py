"""The frequency table in a digital calibration certificate. Nothing that the XML refers to is opened."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.loaders.scope.choices import pick
from scopedyn.loaders.scope.headings import is_heading, meaning_of
from scopedyn.loaders.tables.notation import Exact, Notation
from scopedyn.loaders.tables.sheet import Row
from scopedyn.loaders.tables.table import Heading, Table
from scopedyn.loaders.text import Text, labelled
from scopedyn.loaders.vocabulary import unit_of

_SYMBOLS = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "deci": "d", "kilo": "k", "mega": "M"}
_SYMBOLS |= {"giga": "G", "hertz": "Hz", "volt": "V", "watt": "W", "ohm": "ohm", "decibel": "dB", "bel": "B"}
_SYMBOLS |= {
    "percent": "%",
    "one": "1",
    "degree": "deg",
    "radian": "rad",
    "neper": "Np",
    "ppm": "ppm",
    "per": "/",
}
_SPELT = {r"\second\tothe{-1}": r"\hertz"}
# What a quantity's refType says, where its name does not.
_REF_TYPES = {"referenceValue": "applied", "measuredValue": "measured", "measurementError": "deviation"}
_REF_TYPES |= {"nominalValue": "nominal", "phase": "phase", "correction": "correction"}
_EXPANDED = ("valueExpandedMUXMLList", "uncertaintyXMLList", "valueExpandedMU", "uncertainty")
_STANDARD = ("valueStandardMUXMLList", "standardUncXMLList", "valueStandardMU", "standardUnc")
_DEEPEST = 100


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    is_index: bool = False


class _Builder(TreeBuilder):
    """Builds a tree without namespaces, and stops at a DTD, whose entities could expand without end."""

    depth = count = 0

    def doctype(self, *_: object) -> None:
        raise InputError("the XML declares a document type, which no certificate has", "Remove the DOCTYPE.")

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.depth, self.count = self.depth + 1, self.count + 1
        caps.at_most(self.depth, _DEEPEST, "levels of XML", "Check that it is the right file.")
        caps.at_most(self.count, caps.TABLE_ROWS, "XML elements", "Export the table as CSV.")
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def is_xml(content: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!DOCTYPE|!--|(\w+:)?digitalCalibrationCertificate)", content[:2000]))


def is_certificate(head: str) -> bool:
    return is_xml(head) and "digitalCalibrationCertificate" in head


def certificate_table(text: Text, setting: str | None, reflects: bool) -> Table:
    """Return the list of results that has a column of frequencies. `setting` names one of several.

    Lists of reflections come first if `reflects`, and else last.
    """
    with located(text.origin.name):
        tables = dict(_frequency_lists(_root(text.content)))
        if not tables:
            cause = "this digital calibration certificate has no table of results against frequency"
            raise InputError(cause, "Give the certificate of the frequency response.")
        tables = {name: own for name, own in tables.items() if _reflects(name, own) == reflects} or tables
        name = pick(setting, list(tables), text.origin.name) if len(tables) > 1 else next(iter(tables))
        columns = _of_one_length(tables[name], name)
    cells = zip(*(column.cells for column in columns), strict=True)
    origin = text.origin.noting(
        f"the table {quoted(name)} of a digital calibration certificate. Its signature was not checked, and"
        " lines count the table's rows."
    )
    return Table(
        tuple(Heading(column.heading) for column in columns),
        None,
        tuple(Row(line, tuple(map(Exact, row))) for line, row in enumerate(cells, 1)),
        (Row(0, (name,), name),),
        Notation(),
        labelled(origin, name),
    )


def _reflects(name: str, columns: list[_Column]) -> bool:
    return any(meaning_of(text).reflects for text in (name, *(own.heading for own in columns)))


def _root(content: str) -> Element:
    parser = XMLParser(target=_Builder())
    try:
        # The text is decoded already, whatever its declaration says.
        parser.feed(re.sub(r"\A\s*<\?xml[^>]*>", "", content))
        root: Element = parser.close()
    except ParseError as error:
        cause = f"the XML is damaged ({str(error).partition(':')[0]})"
        raise InputError(cause, "Get the certificate again.", line=error.position[0]) from None
    if root.tag != "digitalCalibrationCertificate":
        raise InputError("this XML file is no digital calibration certificate", "Export the table as CSV.")
    return root


def _name(element: Element) -> str:
    contents = element.findall("name/content")
    best = next((own for own in contents if own.get("lang") == "en"), next(iter(contents), None))
    return "" if best is None else " ".join((best.text or "").split())[:200]


def _frequency_lists(root: Element) -> Iterator[tuple[str, list[_Column]]]:
    names: set[str] = set()
    for group in root.iterfind("measurementResults/measurementResult"):
        for result in group.iterfind("results/result"):
            for holder in (*result.iterfind("data"), *result.iter("list")):
                quantities = [
                    inner
                    for own in holder.iterfind("quantity")
                    for inner in (own, *own.iterfind("measurementMetaData/metaData/data/quantity"))
                ]
                columns = [column for own in quantities for column in _columns(own)]
                axes = [own for own in columns if meaning_of(own.heading).role == "frequency"]
                if len(columns) > 1 and any(len(own.cells) > 1 for own in axes):
                    name = ", ".join(dict.fromkeys(filter(None, map(_name, (group, result, holder)))))
                    name = f"{name} {len(names) + 1}".strip() if not name or name in names else name
                    names.add(name)
                    yield name, _spanned(columns) if "Flat" in holder.get("refType", "") else columns


def _unit(written: str) -> str:
    """Return a unit's symbol. One that is not known stays one word, so that no part of it passes for it."""
    plain = _SPELT.get(written, written.replace(r"\volt\volt\tothe{-1}", r"\volt\per\volt"))
    parts = list(filter(None, plain.strip("|").split("\\")))
    known = all(part in _SYMBOLS for part in parts)
    return "".join(map(_SYMBOLS.__getitem__, parts)) if known else written.replace("\\", "")


def _entries(element: Element, *tags: str) -> list[str]:
    """Return the numbers or the units under the first of the tags that there is, as a list or singly."""
    found = next((own for tag in tags if (own := element.findall(f".//{tag}"))), [])
    return [entry for own in found for entry in (own.text or "").split()]


def _columns(quantity: Element) -> Iterator[_Column]:
    kinds = quantity.get("refType", "")
    name = _name(quantity).replace("(", "[").replace(")", "]")
    implied = (word for kind, word in _REF_TYPES.items() if f"_{kind}" in kinds)
    if not is_heading(name) or re.search("_(referenceValue|nominalValue|correction)", kinds):
        name = f"{name} {next(implied, '')}".strip()
    if "Limit" in kinds:
        name = "limit"
    if quantity.find("complexListXMLList") is not None or quantity.find("complex") is not None:
        raise InputError(f"the complex values of {quoted(name)} are not read", "Export the table as CSV.")
    forms = [own for own in (*quantity, *quantity.iterfind("hybrid/*")) if own.tag.startswith("real")]
    units = [list(dict.fromkeys(map(_unit, _entries(form, "unitXMLList", "unit")))) for form in forms]
    if not forms:
        return
    at = next((i for i, own in enumerate(units) if own and unit_of(own[0])), 0)
    if len(units[at]) != 1:
        raise InputError(f"{quoted(name)} has {len(units[at])} units", "Give each column one.")
    form, unit = forms[at], units[at][0]
    yield _Column(f"{name} ({unit})", _entries(form, "valueXMLList", "value"), "tableindex" in kinds.lower())
    if meaning_of(f"({unit})").role == "frequency":
        return
    if expanded := _entries(form, *_EXPANDED):
        yield _Column(f"U of {name} ({unit})", expanded)
        if factors := _entries(form, "coverageFactorXMLList", "coverageFactor"):
            yield _Column("k", factors)
    elif standard := _entries(form, *_STANDARD):
        yield _Column(f"standard uncertainty of {name} ({unit})", standard)
    elif (relative := quantity.find("relativeUncertainty")) is not None:
        own = "".join(dict.fromkeys(map(_unit, _entries(relative, "unitXMLList", "unit"))))
        sizes = _entries(relative, "valueXMLList", "value")
        yield _Column("relative U" + f" ({own})" * (own != "1"), sizes)


def _spanned(columns: list[_Column]) -> list[_Column]:
    """Repeat the indices of a flat table, whose values span their grid with the last one running fastest."""
    indices = [column for column in columns if column.is_index]
    caps.at_most(prod(len(own.cells) for own in indices), caps.TABLE_ROWS, "rows", "Export the table as CSV.")
    grid = iter(zip(*product(*(own.cells for own in indices)), strict=True))
    return [replace(own, cells=list(next(grid, ()))) if own.is_index else own for own in columns]


def _of_one_length(columns: list[_Column], name: str) -> list[_Column]:
    rows = max(len(column.cells) for column in columns)
    caps.at_most(rows, caps.TABLE_ROWS, "rows", "Export fewer points.")
    caps.at_most(len(columns), caps.TABLE_COLUMNS, "columns", "Export the table as CSV.")
    caps.at_most(rows * len(columns), caps.TABLE_CELLS, "cells", "Export fewer points.")
    for column in columns:
        if len(column.cells) not in (1, rows):
            cause = f"in {quoted(name)}, {quoted(column.heading)} has {len(column.cells)} values, not {rows}"
            raise InputError(cause, "Ask the laboratory for a corrected certificate.")
    return [replace(own, cells=own.cells * (rows // len(own.cells))) for own in columns]
