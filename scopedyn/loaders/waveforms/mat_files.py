"""The variables in a .mat file: arrays of real numbers, texts, and structs of them.

scipy reads version 4, and h5py version 7.3. Versions 5 to 7 are read here, as one wrong byte in them can
crash scipy's compiled reader, and the whole program with it.
"""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from scopedyn.core import caps
from scopedyn.core.errors import InputError, quoted
from scopedyn.loaders.waveforms import binary, hdf5

Variables = Mapping[str, Any]

PLAIN = "Save only the times and the samples, as vectors of real numbers."
_HEADER_BYTES, _DEPTH, _LETTERS = 128, 8, 1000
# The types of elements, of which the last three hold text, and the classes of variables.
_DTYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    16: "u1", 17: "u2", 18: "u4",
}  # fmt: skip
_VARIABLE, _COMPRESSED, _UTF8 = 14, 15, 16
_STRUCT, _TEXT, _NUMBERS = 2, 4, range(6, 16)
_COMPLEX = 0x800


def variables_of(data: bytes) -> Variables:
    if data.startswith(b"MATLAB 7.3"):
        return _version_7_3(data)
    return _version_5(data) if data.startswith(b"MATLAB") else _version_4(data)


def _not_plain(name: str) -> InputError:
    return InputError(f"{quoted(name)} holds complex numbers, cells, objects or several structs", PLAIN)


def _version_4(data: bytes) -> Variables:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        # scipy only warns of numbers in a byte order that it does not know.
        warnings.simplefilter("error", UserWarning)
        loaded = loadmat(io.BytesIO(data))
    for name, value in loaded.items():
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiuU":
            raise _not_plain(name)
    return {
        name: binary.text(" ".join(own)) if own.dtype.kind == "U" else own for name, own in loaded.items()
    }


def _version_5(data: bytes) -> Variables:
    order, unpacked = {b"IM": "<", b"MI": ">"}[data[126:_HEADER_BYTES]], 0
    variables = {}
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            whole = stream.decompress(body, binary.MAX_BYTES + 1 - unpacked)
            caps.at_most(unpacked := unpacked + len(whole), binary.MAX_BYTES, "bytes once unpacked", PLAIN)
            if not stream.eof:
                raise EOFError
            ((kind, body),) = _elements(memoryview(whole), order)
        name, value = _variable(kind, body, order, 0)
        if name in variables:
            raise ValueError(f"{name} comes twice")
        variables[name] = value
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield each element's type and content."""
    at = count = 0
    while at < len(data):
        if at + 8 > len(data):
            raise EOFError
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:
            # A small element holds its size beside its type, and its content in place of the size.
            kind, body, at = kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16], at + 8
        elif at + 8 + size > len(data):
            raise EOFError
        else:
            body, at = data[at + 8 : at + 8 + size], at + 8 + size + (-size % 8) * (kind != _COMPRESSED)
        caps.at_most(count := count + 1, caps.TABLE_COLUMNS, "variables", PLAIN)
        yield kind, body


def _variable(kind: int, body: memoryview, order: str, depth: int) -> tuple[str, Any]:
    """Return a name and a value. A variable's elements are its flags, its shape, its name and its content."""
    caps.at_most(depth, _DEPTH, "levels of structs", PLAIN)
    if kind != _VARIABLE:
        raise ValueError(f"an element of type {kind} stands where a variable should")
    if not body:
        return "", ""

    def numbers(element: tuple[int, memoryview]) -> Any:
        return np.frombuffer(element[1], order + _DTYPES[element[0]])

    flags, shape, (_, spelt), *content = _elements(body, order)
    name, form = binary.text(bytes(spelt[:_LETTERS])), int(numbers(flags)[0]) & (_COMPLEX | 0xFF)
    if form == _TEXT:
        letters = numbers(*content)[:_LETTERS]
        utf8 = content[0][0] == _UTF8
        return name, binary.text(
            letters.tobytes().decode(errors="replace") if utf8 else "".join(map(chr, letters))
        )
    if form in _NUMBERS:
        return name, numbers(*content).reshape(numbers(shape), order="F")
    if form != _STRUCT or (numbers(shape) != 1).any():
        raise _not_plain(name)
    width, (_, keys), *fields = content
    names = np.frombuffer(keys, f"S{numbers(width)[0]}")
    values = (_variable(*field, order, depth + 1)[1] for field in fields)
    return name, dict(zip(map(binary.text, names), values, strict=True))


def _version_7_3(data: bytes) -> Variables:
    with hdf5.opened(data) as file:
        scopes = {"": file} | {name: own for name, own in hdf5.groups(file).items() if name[0] != "#"}
        found = {name: hdf5.datasets(scope) for name, scope in scopes.items()}
        hdf5.require_stored([own for scope in found.values() for own in scope.values()], len(data))
        read = {name: {key: _stored(key, own) for key, own in scope.items()} for name, scope in found.items()}
    return read.pop("") | read


def _stored(name: str, dataset: Any) -> Any:
    if dataset.attrs.get("MATLAB_empty"):
        return ""
    if dataset.dtype.kind not in "fiu":
        raise _not_plain(name)
    values = np.asarray(dataset[()])
    is_text = dataset.attrs.get("MATLAB_class") == b"char"
    return binary.text("".join(map(chr, values.ravel()[:_LETTERS]))) if is_text else values
