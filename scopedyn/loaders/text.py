"""The one place where bytes are read from a file and become text."""

import codecs
import hashlib
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from scopedyn.core import caps
from scopedyn.core.errors import InputError
from scopedyn.core.origin import InputFile, Origin
from scopedyn.loaders.code_pages import CODE_PAGES, code_page_of, not_unicode
from scopedyn.loaders.confinement import permit

WORKBOOK = b"PK\x03\x04"
PathLike = str | os.PathLike[str]

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_FOREIGN = (
    (re.compile(rb"\x80[\x02-\x05]|\(dp\d|ccopy_reg\n"), "a Python pickle, which is never opened"),
    (re.compile(rb"\xd0\xcf\x11\xe0"), "an old or password-protected Office file"),
    (re.compile(rb"%PDF-"), "a PDF"),
    (re.compile(rb"PK\x03\x04|\x1f\x8b"), "a compressed archive or a workbook"),
)
_SIMULATED = re.compile(r"(?<!not )\bsimulated\b", re.IGNORECASE)
_HEAD_BYTES = 4096
_BATCH_BYTES, _LINE_LETTERS = 2**20, 100_000
_PADDING = "\x1a\0"


@dataclass(frozen=True)
class Text:
    """A file's text, with every line ending in a plain line feed."""

    content: str
    origin: Origin


@contextmanager
def opened(path: PathLike, max_bytes: int = caps.TEXT_BYTES) -> Iterator[BinaryIO]:
    """Open an ordinary, non-empty file of at most `max_bytes`, or refuse it by name."""
    permit(path)
    name = os.fspath(path)
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is a folder or a device, not a file", "Name a file.", file=name)
        if not status.st_size:
            raise InputError("the file is empty", "Save or export it again.", file=name)
        caps.at_most(status.st_size, max_bytes, "bytes", "Save a smaller file.", file=name)
        stream = Path(path).open("rb")  # noqa: SIM115
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("there is no such file", "Check its name and folder.", file=name) from None
    except (OSError, ValueError) as error:
        cause = f"the file cannot be opened ({getattr(error, 'strerror', None) or error})"
        raise InputError(cause, "Check its name, and close it in other programs.", file=name) from None
    with stream:
        yield stream


def origin_of(path: PathLike, sha256: str) -> Origin:
    """Return the origin of what was read from `path`."""
    return Origin((InputFile(os.fspath(path), sha256, resolved=Path(path).resolve()),))


def labelled(origin: Origin, heading: str) -> Origin:
    """Mark the file as simulated if its heading text says so."""
    if not _SIMULATED.search(heading[:_HEAD_BYTES]):
        return origin
    return replace(origin, files=tuple(replace(file, simulated=True) for file in origin.files))


def read_bytes(path: PathLike, max_bytes: int = caps.TEXT_BYTES) -> tuple[bytes, Origin]:
    """Return a file's bytes, and its origin with their checksum."""
    with opened(path, max_bytes) as stream:
        data = stream.read()
    return data, origin_of(path, hashlib.sha256(data).hexdigest())


def encoding_of(head: bytes, name: str) -> str:
    """Return the Unicode encoding that a file's first bytes show, and refuse what is not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for signature, what in _FOREIGN:
        if signature.match(head):
            raise InputError(f"this is {what}, not text", "Export the data as text or CSV.", file=name)
    head = head[:_HEAD_BYTES].rstrip(b"\0")
    for zeros, others, encoding in ((head[1::2], head[::2], "le"), (head[::2], head[1::2], "be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.05 * len(others):
            return f"utf-16-{encoding}"
    if not head or re.search(rb"[\x00-\x08\x0e-\x19]", head):
        raise InputError("this is a binary file, not text", "Export the data as text or CSV.", file=name)
    return "utf-8"


def decode(data: bytes, origin: Origin) -> Text:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or, with a warning, a legacy code page."""
    encoding = encoding_of(data[:_HEAD_BYTES], origin.name)
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        _refuse_broken(encoding, error.start, origin.name)
        page = code_page_of(data)
        content, origin = data.decode(page, errors="replace"), origin.warning(not_unicode(page))
    content = _tidied(content).rstrip(_PADDING)
    if not content.strip():
        raise InputError("the file is empty", "Save or export it again.", file=origin.name)
    return Text(content, labelled(origin, content))


def read_text(path: PathLike, max_bytes: int = caps.TEXT_BYTES) -> Text:
    """Return a file's text, however it was saved."""
    return decode(*read_bytes(path, max_bytes))


class LineReader:
    """The lines of a file of any size, in batches, decoded as `read_text` does it."""

    def __init__(self, stream: BinaryIO, path: PathLike) -> None:
        self.name, self._stream = os.fspath(path), stream
        self.encoding, self._heading = "", ""

    def origin(self, sha256: str) -> Origin:
        """Return the file's origin, with what the lines so far have shown."""
        origin = labelled(origin_of(self.name, sha256), self._heading)
        return origin.warning(not_unicode(self.encoding)) if self.encoding in CODE_PAGES else origin

    def __iter__(self) -> Iterator[list[str]]:
        rest = ""
        for piece, is_last in self._pieces():
            self._heading = self._heading or piece[:_HEAD_BYTES]
            text = rest + piece
            # A carriage return at the end may be half of a line's end, so it waits for the next piece.
            whole = text.rstrip(_PADDING if is_last else "\r")
            lines = _tidied(whole).split("\n")
            rest = "" if is_last else lines.pop() + text[len(whole) :]
            caps.at_most(len(rest), _LINE_LETTERS, "letters in one line", "Export the samples down a column.")
            if lines:
                yield lines

    def _pieces(self) -> Iterator[tuple[str, bool]]:
        data = self._stream.read(_BATCH_BYTES)
        self.encoding = encoding_of(data[:_HEAD_BYTES], self.name)
        decoder = codecs.getincrementaldecoder(self.encoding)()
        while data:
            following = self._stream.read(_BATCH_BYTES)
            try:
                piece = decoder.decode(data, final=not following)
            except UnicodeDecodeError as error:
                place = self._stream.tell() - len(following) - len(data) + error.start
                _refuse_broken(self.encoding, place, self.name)
                self.encoding = code_page_of(data)
                decoder = codecs.getincrementaldecoder(self.encoding)("replace")
                piece = decoder.decode(data)
            yield piece, not following
            data = following


def _tidied(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if "\r" in text:
        # What is left is an old Mac's line end, or the first of the two that a doubled translation makes.
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\u200b", "")


def _refuse_broken(encoding: str, place: int, name: str) -> None:
    """Refuse text that breaks the encoding that it is marked with. Unmarked text may be in a code page."""
    if encoding != "utf-8":
        cause = f"the text is marked as {encoding.removesuffix('-sig')} but breaks off at byte {place}"
        raise InputError(cause, "Save the file again as UTF-8.", file=name) from None
