"""MATLAB's .mat files. Their vectors are an export's columns, and their other variables its settings."""

import io
import struct
import warnings
import zlib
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
from scopedyn.loaders.waveforms import binary, hdf5, headings
from scopedyn.loaders.waveforms.axes import Export
from scopedyn.loaders.waveforms.exports import records_of
from scopedyn.loaders.waveforms.settings import Setting, Settings

Variables = Mapping[str, Any]

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_STRUCT, _CHARACTERS, _NUMBERS = 2, 4, range(6, 16)
_COMPLEX = 0x800
_PLAIN = "Save only the times and the samples, as vectors of real numbers."


def read_mat(data: bytes, origin: Origin, interval: float | None) -> list[Waveform]:
    """Return the records among the variables, and those of each struct."""
    variables = _from_hdf5(data) if data.startswith(b"MATLAB 7.3") else _from_scipy(data)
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
    if not headings.names_time(columns[0][0]):
        columns.sort(key=lambda column: not headings.names_time(column[0]))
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
        raise InputError(f"{quoted(name)} has {array.ndim} dimensions", _PLAIN)
    rows = np.atleast_2d(array)
    rows = rows.T if rows.shape[0] > rows.shape[1] else rows
    caps.at_most(len(rows), caps.TABLE_COLUMNS, "columns", "Save fewer records in a file.")
    binary.within_caps(rows.size)
    for row in rows:
        yield Heading(name if len(rows) == 1 else ""), row.astype(float)


def _from_scipy(data: bytes) -> Variables:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB"):
        _check(memoryview(data)[_HEADER_BYTES:], "<" if data[126:128] == b"IM" else ">", [binary.MAX_BYTES])
    with warnings.catch_warnings():
        # scipy only warns of a variable that it cannot read, or that comes twice.
        warnings.simplefilter("error", UserWarning)
        loaded = loadmat(io.BytesIO(data))
    return {name: _plain(name, own) for name, own in loaded.items() if not name.startswith("__")}


def _plain(name: str, value: Any) -> Any:
    """Return an array of real numbers, a text, or a struct's fields."""
    if isinstance(value, np.ndarray):
        if value.dtype.names and value.size == 1:
            return {key: _plain(key, value[key].item()) for key in value.dtype.names}
        if value.dtype.kind == "U":
            return binary.text(" ".join(value.ravel()))
        if value.dtype.kind in "fiub":
            return value
    raise InputError(f"{quoted(name)} holds neither real numbers nor text", _PLAIN)


def _check(data: memoryview, order: str, room: list[int], depth: int = 0) -> list[int]:
    """Walk the elements of version 5, and return their types. scipy trusts them, and crashes on a wrong one.

    `room` holds the bytes that may still be unpacked.
    """
    at, types = 0, []
    caps.at_most(depth, 8, "levels of structs", _PLAIN)
    while at < len(data):
        if at + 8 > len(data):
            raise EOFError
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # A small element holds its size and its content in these eight bytes.
            kind, size = kind & 0xFFFF, 0
            if kind not in _PLAIN_TYPES:
                raise ValueError(f"a small element of type {kind}")
        body = data[at + 8 : at + 8 + size]
        if len(body) < size:
            raise EOFError
        if kind == _COMPRESSED and not depth:
            unpacked = zlib.decompressobj().decompress(body, room[0] + 1)
            room[0] -= len(unpacked)
            caps.at_most(binary.MAX_BYTES - room[0], binary.MAX_BYTES, "bytes once unpacked", _PLAIN)
            _check(memoryview(unpacked), order, room, 1)
        elif kind == _MATRIX and size:
            _check_matrix(body, order, _check(body, order, room, depth + 1))
        elif kind not in (_MATRIX, *_PLAIN_TYPES):
            raise ValueError(f"an element of type {kind}")
        types.append(kind)
        binary.within_caps(0, len(types))
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
    return types


def _check_matrix(body: memoryview, order: str, types: list[int]) -> None:
    """A matrix holds its flags, its shape and its name, and then its numbers or a struct's fields."""
    _, flag_bytes, flags, _, _, shape_bytes, *shape = struct.unpack_from(order + "6I2i", body)
    if flags & _COMPLEX or flags & 0xFF not in (_STRUCT, _CHARACTERS, *_NUMBERS):
        raise InputError("the file holds complex numbers, cells or objects", _PLAIN)
    if flags & 0xFF != _STRUCT:
        sound = len(types) == 4 and _MATRIX not in types and (0 not in shape or max(shape) < 1000)
    elif shape != [1, 1] or shape_bytes != 8:
        raise InputError("the file holds an array of structs", _PLAIN)
    else:
        sound = len(types) >= 5 and _MATRIX not in types[:5] and set(types[5:]) <= {_MATRIX}
    if not sound or flag_bytes != 8:
        raise ValueError("a variable's parts do not fit its type")


def _from_hdf5(data: bytes) -> Variables:
    """Return the variables of version 7.3, with the fields of its structs."""
    with hdf5.opened(data) as file:
        scopes = {"": file} | {name: own for name, own in hdf5.groups(file).items() if name[0] != "#"}
        found = {name: hdf5.datasets(scope) for name, scope in scopes.items()}
        hdf5.require_stored([own for scope in found.values() for own in scope.values()], len(data))
        read = {name: {key: _stored(key, own) for key, own in scope.items()} for name, scope in found.items()}
    return read.pop("") | read


def _stored(name: str, dataset: Any) -> Any:
    if dataset.attrs.get("MATLAB_empty"):
        return ""
    if dataset.attrs.get("MATLAB_class") == b"char":
        return binary.text("".join(map(chr, dataset[()].ravel()[:1000])))
    return _plain(name, np.asarray(dataset[()]) if dataset.dtype.kind in "fiu" else None)
