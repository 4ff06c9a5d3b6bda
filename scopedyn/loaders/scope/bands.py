"""Tables that give a value by frequency band, or at single frequencies."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import quantity, split_quantity
from scopedyn.loaders.scope.frequencies import frequencies, frequency_column, table_axis
from scopedyn.loaders.scope.headings import meaning_of, words
from scopedyn.loaders.tables.notation import looks_numeric, narrow
from scopedyn.loaders.tables.table import Table

_EDGE = r"dc|\d[\d.,]*(?:e[+-]?\d+)? ?(?:[kmg]?hz)?"
_MOST_BANDS = 1000
_SLACK = 1e-9  # A band's edge and a point at the same frequency may differ by rounding.

Lookup = Callable[[FloatArray], FloatArray]


def band_lookup(table: Table, values: FloatArray) -> tuple[Lookup, str, tuple[int, ...]]:
    """Return a function of frequency with the rows' values (NaN outside), how it reads, and its columns."""
    start, stop = _ends(table)
    along = (frequency_column(table),) if stop is None else (stop,) if start is None else (start, stop)
    low, high, shared_edges = _bands(table, start, stop) or (None, None, False)
    if low is None or high is None:
        axis = table_axis(table, frequency_column(table))
        known = axis.frequency * np.r_[1 - _SLACK, np.ones(len(axis.frequency) - 1)]
        known[-1] *= 1 + 2 * _SLACK
        ordered = axis.mean(values)
        return (
            lambda f: np.interp(f, known, ordered, np.nan, np.nan),
            "interpolated between its frequencies",
            along,
        )
    caps.at_most(len(low), _MOST_BANDS, "bands", "Give the values by frequency.", file=table.origin.name)
    for row in np.flatnonzero(low >= high)[:1]:
        raise table.error("the band ends before it starts", "Correct its frequencies.", int(row))

    def lookup(frequency: FloatArray) -> FloatArray:
        found = np.full(len(frequency), np.nan)
        for start, stop, value in zip(low, high, values, strict=True):
            open_below = not shared_edges and start > low.min()
            inside = frequency >= start * (1 + _SLACK if open_below else 1 - _SLACK)
            inside &= frequency <= stop * (1 + _SLACK)
            found[inside] = np.fmax(found[inside], value)
        return found

    return lookup, "by band" + (", the larger on a shared edge" if shared_edges else ""), along


def band_edges(table: Table) -> tuple[FloatArray, FloatArray, tuple[int | None, ...]] | None:
    """Return where each row's band starts and stops, and the columns that say so. None for single points."""
    said = [meaning_of(heading.text) for heading in table.headings]
    first = frequency_column(table)
    worded = any(_edges_in(row.cells[first]) for row in table.rows if not looks_numeric(row.cells[first]))
    if not worded and not any(own.has("to") and own.role == "frequency" for own in said):
        return None
    start, stop = (None, None) if worded else _ends(table)
    bands = _bands(table, start, stop)
    return None if bands is None else (bands[0], bands[1], (first, start, stop))


def _ends(table: Table) -> tuple[int | None, int | None]:
    """Return the columns where bands start and stop. Any two columns of frequency are such a pair."""
    said = [meaning_of(heading.text) for heading in table.headings]
    ends = [i for i, own in enumerate(said) if own.role != "uncertainty" and not own.reflects]
    start, stop = (next((i for i in ends if said[i].has(end)), None) for end in ("from", "to"))
    in_hertz = [i for i, own in enumerate(said) if own.kind == "Hz"]
    if len(in_hertz) == 2 and {start, stop} != set(in_hertz):
        return in_hertz[0], in_hertz[1]
    if start is not None and stop is None:
        raise table.error("the bands have a start but no end", 'Add a column such as "to (MHz)".')
    return None if start == stop else start, stop


def _bands(table: Table, start: int | None, stop: int | None) -> tuple[FloatArray, FloatArray, bool] | None:
    """Return the bands' ends and whether neighbours share an edge, or None for single frequencies."""
    first = frequency_column(table)
    if start is not None and stop is not None:
        bare = tuple(
            row._replace(cells=tuple(cell.lstrip(">≥≤<= ") for cell in row.cells)) for row in table.rows
        )
        high, _ = frequencies(replace(table, rows=bare), stop)
        # Where the ends are plainly in hertz, so are the starts.
        unitless = not any(meaning_of(table.headings[column].text).hertz for column in (start, stop))
        in_hertz = unitless and all(row.cells[stop][-1:].isdigit() for row in bare)
        low, _ = frequencies(replace(table, rows=bare), start, "Hz" if in_hertz else None)
        return low, high, not any(row.cells[start].startswith(">") for row in table.rows)
    cells = [row.cells[first] for row in table.rows]
    if not all(looks_numeric(cell) or cell.casefold() == "dc" for cell in cells):
        low, high = np.array([_band_in_cell(table, row, first) for row in range(len(cells))]).T
        shared = not np.isnan(low).any() and not any(cell.startswith(">") for cell in cells)
        return np.where(np.isnan(low), _previous(high), low), high, shared
    if stop is None:
        return None
    high, _ = frequencies(table, stop)
    return _previous(high), high, False


def _previous(high: FloatArray) -> FloatArray:
    ordered = np.r_[0.0, np.sort(high)]
    return np.asarray(ordered[np.maximum(np.searchsorted(ordered, high) - 1, 0)])


def _edges_in(cell: str) -> list[str]:
    """Return the two ends that a cell names, whatever joins them, or none. An open start is ""."""
    edges = re.findall(_EDGE, narrow(cell[:200]).casefold())
    if len(edges) == 1 and (re.match(r"(f ?)?[≤<]", cell, re.I) or words().mentions(cell, "to")):
        return ["", *edges]
    return edges if len(edges) == 2 else []


def _band_in_cell(table: Table, row: int, column: int) -> tuple[float, float]:
    """Return the ends in "DC to 1 GHz" or "1 - 3 GHz". "up to 1 GHz" has NaN for its start."""
    cell = table.rows[row].cells[column]
    try:
        if not (edges := _edges_in(cell)):
            raise InputError(f"{quoted(cell)} is not a frequency band", 'Write it as in "10 MHz to 1 GHz".')
        unit = split_quantity(edges[1])[1]
        scale = quantity(f"1 {unit}", "Hz") if unit else meaning_of(table.headings[column].text).hertz
        if scale is None:
            raise InputError(f"the band {quoted(cell)} has no unit", "Name it in the cell or the heading.")
        low, high = (
            quantity(edge.replace("dc", "0"), "Hz") * (1 if "hz" in edge else scale) if edge else np.nan
            for edge in edges
        )
    except InputError as error:
        raise table.error(error.cause, error.remedy, row, column) from None
    return low, high
