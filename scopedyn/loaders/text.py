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


@dataclass(frozen=True)
class Text:
    """A file's text, with every line ending in a plain line feed."""

    content: str
    origin: Origin


@contextmanager
def opened(path: PathLike, max_bytes: int = caps.TEXT_BYTES) -> Iterator[BinaryIO]:
    """Open an ordinary, non-empty file of at most `max_bytes`, or refuse it by name."""
    name = os.fspath(path)
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is a folder or a device, not a file", "Name a file.", file=name)
        if not status.st_size:
            raise InputError("the file is empty", "Save or export it again.", file=name)
        caps.at_most(status.st_size, max_bytes, "bytes", "Export fewer points.", file=name)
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
    if re.search(rb"[\x00-\x08\x0e-\x19]", head):
        raise InputError("this is a binary file, not text", "Export the data as text or CSV.", file=name)
    return "utf-8"


def decode(data: bytes, origin: Origin) -> Text:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or, with a warning, Windows-1252."""
    encoding = encoding_of(data[:_HEAD_BYTES], origin.name)
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            cause = f"the text is marked as {encoding} but breaks off at byte {error.start}"
            raise InputError(cause, "Save the file again as UTF-8.", file=origin.name) from None
        content = data.decode("cp1252", errors="replace")
        origin = origin.warning(
            "not Unicode, so read as Windows-1252. If letters look wrong, save it as UTF-8."
        )
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    content = content.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")
    if not content.strip():
        raise InputError("the file is empty", "Save or export it again.", file=origin.name)
    return Text(content, labelled(origin, content))


def read_text(path: PathLike, max_bytes: int = caps.TEXT_BYTES) -> Text:
    """Return a file's text, however it was saved."""
    return decode(*read_bytes(path, max_bytes))
