"""A fence around what the loaders may read, for a caller that takes its paths from others.

Every loader opens files through `loaders.text.opened`, and finds them through `expand`. Both ask here first,
so the fence holds for paths inside files, for patterns, for links and for side files alike.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from scopedyn.core.errors import InputError

# A file's size and time of change, or None where there is no file.
Stamp = tuple[int, int] | None

# The package's own standards are read as any user's are.
_STANDARDS = Path(__file__).resolve().parent.parent / "pulses" / "standards"
_folders: ContextVar[tuple[Path, ...] | None] = ContextVar("folders", default=None)
_asked: ContextVar[dict[Path, Stamp] | None] = ContextVar("asked", default=None)


class OutsideError(InputError):
    """A path that leads beyond the fence."""


@contextmanager
def confined(*folders: Path) -> Iterator[None]:
    """Let the loaders read only within these folders."""
    token = _folders.set((*(folder.resolve() for folder in folders), _STANDARDS))
    try:
        yield
    finally:
        _folders.reset(token)


@contextmanager
def noted() -> Iterator[dict[Path, Stamp]]:
    """Yield the files that confined loaders ask for, each as it was then, to tell later if one changed."""
    asked: dict[Path, Stamp] = {}
    token = _asked.set(asked)
    try:
        yield asked
    finally:
        _asked.reset(token)


def stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def lies_within(path: str | os.PathLike[str], folders: Iterable[Path]) -> bool:
    """Return whether a path leads, through any links, into one of these resolved folders."""
    folders = tuple(folders)
    try:
        # Windows would call on another computer merely to resolve a path that names it.
        drive = Path(path).drive.casefold()
        if drive.startswith(("\\\\", "//")) and all(drive != own.drive.casefold() for own in folders):
            return False
        # Past a loop of links, the first pass leaves the rest of the path unresolved.
        real = Path(os.path.realpath(os.path.realpath(path)))
    except (OSError, ValueError):
        return False
    return any(real.is_relative_to(folder) for folder in folders)


def permit(path: str | os.PathLike[str], found: Iterable[Path] = ()) -> None:
    """Refuse a path outside the fence, if there is one, or a pattern that has `found` a file outside it."""
    folders = _folders.get()
    if folders is None:
        return
    if not all(lies_within(own, folders) for own in (path, *found)):
        raise OutsideError(
            "this leads outside the workbench's folder",
            "Copy the file into the folder, or drop it on the page.",
            file=os.fspath(path),
        )
    if (asked := _asked.get()) is not None:
        asked.setdefault(Path(path), stamp(Path(path)))
