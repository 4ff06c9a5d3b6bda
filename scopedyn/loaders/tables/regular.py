"""Lines of numbers that are all alike, which numpy parses without a look at each cell."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.loaders.tables.block import Block, cells_at, is_reading
from scopedyn.loaders.tables.sheet import row_of

_CHUNK_BYTES = 2**18
# numpy unpacks a file with such a name.
_ARCHIVES = (".gz", ".bz2", ".xz", ".lzma")


class Census(NamedTuple):
    """A file's checksum, its lines up to the last that is not empty, their separators, and its last bytes."""

    sha256: str
    lines: int
    separators: int
    ending: bytes


def census_of(stream: BinaryIO, delimiter: str) -> Census:
    stream.seek(0)
    digest, lines, separators, ending = hashlib.sha256(), 1, 0, b""
    while chunk := stream.read(_CHUNK_BYTES):
        digest.update(chunk)
        codes = np.frombuffer(chunk, np.uint8)
        lines += int(np.count_nonzero(codes == ord("\n")))
        separators += int(np.count_nonzero(codes == ord(delimiter or ";")))
        ending = (ending + chunk[-4096:])[-4096:]
    empty = ending[len(ending.rstrip(b"\r\n")) :].count(b"\n")
    return Census(digest.hexdigest(), lines - empty, separators, ending)


def from_file(path: Path, census: Census, head: Sequence[str], block: Block) -> FloatArray:
    """Return the numbers of a file that holds nothing else below its headings, or raise ValueError."""
    skip = block.beside[0].line - 1
    last = row_of(0, census.ending.rstrip(b"\r\n").rpartition(b"\n")[2].decode("ascii"), block.delimiter)
    if block.notation.decimal != "." or block.notation.grouped or path.suffix.lower() in _ARCHIVES:
        raise ValueError
    if not all(map(is_reading, cells_at(last.cells, block.places))):
        raise ValueError
    delimiter = block.delimiter or ";"
    separators = census.separators - sum(line.count(delimiter) for line in head[:skip])
    return _parsed(path, block, delimiter, head[skip], census.lines - skip, separators, skip)


def from_lines(lines: list[str], block: Block) -> FloatArray:
    """Return the numbers of lines that are all alike, or raise ValueError."""
    delimiter, text = block.delimiter or ";", "\n".join(lines)
    if not block.notation.decimal or not lines or not lines[0].strip():
        raise ValueError
    if block.notation.decimal == ",":
        if "." in text and not block.places[0]:
            raise ValueError
        if delimiter == ",":
            text, delimiter = text.replace('","', '";"'), ";"
        lines = text.replace(",", ".").split("\n")
    return _parsed(lines, block, delimiter, lines[0], len(lines), text.count(delimiter))


def _parsed(
    source: Path | list[str],
    block: Block,
    delimiter: str,
    first: str,
    rows: int,
    separators: int,
    skip: int = 0,
) -> FloatArray:
    if delimiter != " " and separators != rows * first.count(delimiter):
        raise ValueError
    # Without `usecols`, numpy itself refuses a row with a cell too many.
    bare = block.places == tuple(range(block.width)) and not first.rstrip(" ").endswith(delimiter)
    values = np.loadtxt(
        source,
        delimiter=None if delimiter == " " else delimiter,
        skiprows=skip,
        usecols=None if bare else block.places,
        comments=None,
        quotechar='"',
        ndmin=2,
        encoding="latin-1",
    )
    if values.shape != (rows, len(block.places)):
        raise ValueError
    return values
