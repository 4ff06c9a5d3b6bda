"""MATLAB's .mat files. Their vectors are an export's columns, and their other variables its settings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scopedyn.core import caps
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.tables.table import Heading
from scopedyn.loaders.vocabulary import Unused, accounted
from scopedyn.loaders.waveforms import binary, headings
from scopedyn.loaders.waveforms.axes import Export
from scopedyn.loaders.waveforms.exports import records_of
from scopedyn.loaders.waveforms.mat_files import PLAIN, Variables, variables_of
from scopedyn.loaders.waveforms.settings import Setting, Settings


def read_mat(data: bytes, origin: Origin, interval: float | None) -> list[Waveform]:
    """Return the records among the variables, and those of each struct."""
    variables = variables_of(data)
    scopes = {"": variables} | {name: own for name, own in variables.items() if isinstance(own, Mapping)}
    records, unused = [], list[Unused]()
    for name, scope in scopes.items():
        if any(map(_is_array, scope.values())):
            records += records_of(_export(name, scope, variables, origin), interval)
        elif name:
            unused += (Unused(key, quoted(f"{name}.{key}"), _is_number(own)) for key, own in scope.items())
    rest = accounted(Origin(origin.files), headings.words(), unused)
    return [replace(record, origin=merged(record.origin, rest)) for record in records]


def _is_number(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size > 0


def _is_array(value: Any) -> bool:
    return _is_number(value) and value.size > 1


def _export(name: str, scope: Variables, outer: Variables, origin: Origin) -> Export:
    """Return the longest arrays as columns, with any times first. Settings around a struct count too."""
    arrays = {key: own for key, own in scope.items() if _is_array(own)}
    length = max(max(own.shape) for own in arrays.values())
    columns = [
        column for key, own in arrays.items() if max(own.shape) == length for column in _columns(key, own)
    ]
    if not headings.mentions_time(columns[0][0]):
        columns.sort(key=lambda column: not headings.mentions_time(column[0]))
    shorter = (Unused(key) for key, own in arrays.items() if max(own.shape) < length)
    settings = [Setting("Source", name.replace("_", " "))] * bool(name)
    for key, own in ({**outer, **scope}).items():
        if isinstance(own, str) or (_is_number(own) and own.size == 1):
            settings.append(Setting(key, own if isinstance(own, str) else repr(own.item())))
    titles, values = zip(*columns, strict=True)
    origin = accounted(origin, headings.words(), shorter)
    return Export(values, titles, range(len(columns)), Settings(settings), origin)


def _columns(name: str, array: Any) -> Iterator[tuple[Heading, Any]]:
    if array.ndim > 2:
        raise InputError(f"{quoted(name)} has {array.ndim} dimensions", PLAIN)
    rows = np.atleast_2d(array)
    rows = rows.T if rows.shape[0] > rows.shape[1] else rows
    caps.at_most(len(rows), caps.TABLE_COLUMNS, "columns", "Save fewer records in a file.")
    binary.within_caps(rows.size)
    for row in rows:
        yield Heading(name if len(rows) == 1 else ""), row.astype(float)
