"""The folder, through which the workbench does all its writing: whole, inside it, and over nothing."""

import filecmp
import hashlib
import io
import os
import re
import secrets
import shutil
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from scopedyn.core import caps
from scopedyn.core.errors import InputError, quoted
from scopedyn.loaders.confinement import lies_within, permit
from scopedyn.loaders.text import decode, read_bytes

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
# A Rohde & Schwarz record is the two files NAME.bin and NAME.Wfm.bin, which must keep one name.
_PARTS = re.compile(r"(.+?)((?:\.wfm(?=\.))?\.[^.]*)?", re.IGNORECASE | re.DOTALL)


def changed_meanwhile(what: str = "the file") -> InputError:
    cause = f"{what} was changed in another tab or program, so this was not saved"
    return InputError(cause, "Check it, and enter your change again if it still holds.")


def safe_name(text: str) -> str:
    """Return a user's words as a file's name that every system takes, and no pattern mistakes."""
    name = re.sub(r'[<>:"/\\|?*;\[\]]', "_", "".join(filter(str.isprintable, text))).strip(". ")
    if not name:
        raise InputError(f"{quoted(text)} is no usable name", "Give a name with letters or digits.")
    stem, suffix = name_parts(name)
    return "_" * bool(_DEVICES.fullmatch(name)) + stem[:60].rstrip() + suffix[:20]


def name_parts(name: str) -> tuple[str, str]:
    """Return a file's name as the part that its side files share, and the rest."""
    found = _PARTS.fullmatch(name)
    return (found[1], found[2] or "") if found else (name, "")


def version_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Folder:
    """A file's name here is its path from the folder, with forward slashes."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._base = Path() if self.root == Path.cwd().resolve() else self.root
        self.lock = threading.RLock()

    def path(self, name: str) -> Path:
        """Return the path of a file that may be read."""
        permit(self._base / name)
        return self._base / name

    def name_of(self, path: Path) -> str:
        whole = Path(os.path.normpath(path.absolute()))
        return (whole.relative_to(self.root) if whole.is_relative_to(self.root) else whole).as_posix()

    def writable(self, path: Path) -> Path:
        if not lies_within(path, [self.root]):
            raise InputError("this leads outside the workbench's folder", "Work on a copy.", file=str(path))
        return path

    def text(self, name: str) -> str:
        return decode(*read_bytes(self.path(name), caps.JOB_BYTES)).content

    def rewrite(self, name: str, change: Callable[[str], str]) -> None:
        """Apply a change to a text file as it is at this moment. Its line ends and its mark of UTF-8 stay."""
        with self.lock:
            path = Path(os.path.realpath(self.writable(self.path(name))))
            data, origin = read_bytes(path, caps.JOB_BYTES)
            before = decode(data, origin).content
            if (after := change(before)) == before:
                return
            after = after.replace("\n", "\r\n") if b"\r\n" in data.replace(b"\0", b"") else after
            # A spreadsheet program takes a table without the mark to be in the computer's code page.
            marked = data.startswith(b"\xef\xbb\xbf") or (path.suffix != ".toml" and not after.isascii())
            content = after.encode("utf-8-sig" if marked else "utf-8", errors="replace")
            caps.at_most(len(content), caps.JOB_BYTES, "bytes", "Shorten the text.", file=name)
            self.replace(path, io.BytesIO(content))

    def replace(self, path: Path, content: BinaryIO) -> None:
        with self._draft(path.parent, content) as draft:
            # This fails on a file that is read-only, or open in a spreadsheet, where renaming might not.
            self.writable(path).open("ab").close()
            shutil.copymode(path, draft)
            draft.replace(path)

    def create(self, name: str, text: str) -> str:
        """Write a new file, under the next free name if this one is taken. Return its name."""
        path = self.path(name)
        content = io.BytesIO(text.encode(errors="replace"))
        return self.name_of(self.add(path.parent, {path.name: content}, merge=False)[0])

    def add(self, directory: Path, files: Mapping[str, BinaryIO], *, merge: bool = True) -> list[Path]:
        """Store files. One that is there already counts as stored; another of that name gets a number."""
        groups: dict[str, dict[str, BinaryIO]] = {}
        for name, content in files.items():
            stem, suffix = name_parts(safe_name(name))
            while suffix in groups.get(stem, ()):
                stem += "_"
            groups.setdefault(stem, {})[suffix] = content
        return [path for stem, own in groups.items() for path in self._add(directory, stem, own, merge)]

    def _add(self, directory: Path, stem: str, files: Mapping[str, BinaryIO], merge: bool) -> list[Path]:
        with ExitStack() as stack:
            drafts = {
                suffix: stack.enter_context(self._draft(directory, own)) for suffix, own in files.items()
            }
            stack.enter_context(self.lock)

            def fits(name: str) -> bool:
                places = ((directory / (name + suffix), draft) for suffix, draft in drafts.items())
                return all(not os.path.lexists(path) or (merge and _same(path, own)) for path, own in places)

            name = next(filter(fits, numbered(stem)))
            # Samples come before their header, which would be a damaged record without them.
            for suffix in sorted(drafts, key=len, reverse=True):
                if not os.path.lexists(directory / (name + suffix)):
                    drafts[suffix].rename(directory / (name + suffix))
            return [directory / (name + suffix) for suffix in drafts]

    def move(self, paths: list[Path], directory: Path) -> list[Path]:
        """Move files within the folder. They are removed only once their copies are whole."""
        with self.lock:
            with ExitStack() as stack:
                opened = {path.name: stack.enter_context(self.writable(path).open("rb")) for path in paths}
                moved = self.add(directory, opened, merge=False)
            with _writing(directory):
                for path in paths:
                    path.unlink()
        return moved

    def free(self, name: str) -> Path:
        """Return the path of a directory that does not exist yet, with a number after its name if need be."""
        path = self.writable(self.path(name))
        return next(own for own in map(path.with_name, numbered(path.name)) if not os.path.lexists(own))

    def fill(self, name: str, write: Callable[[Path], object]) -> Path:
        """Make a new directory, which appears only when `write` has filled it."""
        parent = self.writable(self.path(name).parent)
        draft = parent / f".{secrets.token_hex(6)}.tmp"
        try:
            with _writing(parent):
                draft.mkdir(parents=True)
                write(draft)
                with self.lock:
                    return draft.rename(self.free(name))
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    @contextmanager
    def _draft(self, directory: Path, content: BinaryIO) -> Iterator[Path]:
        draft = self.writable(directory) / f".{secrets.token_hex(6)}.tmp"
        try:
            with _writing(directory):
                directory.mkdir(parents=True, exist_ok=True)
                with draft.open("xb") as stream:
                    shutil.copyfileobj(content, stream, caps.MIB)
                    stream.flush()
                    os.fsync(stream.fileno())
                yield draft
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def _writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"this cannot be saved ({error.strerror})"
        remedy = "Close the file in other programs, and check that the disk has room."
        raise InputError(cause, remedy, file=str(error.filename2 or error.filename or place)) from None


def numbered(stem: str) -> Iterator[str]:
    yield stem
    yield from (f"{stem} ({number})" for number in count(2))


def _same(path: Path, draft: Path) -> bool:
    return not path.is_symlink() and filecmp.cmp(path, draft, shallow=False)
