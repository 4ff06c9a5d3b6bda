"""Which files and which channel the user means."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from scopedyn.core import caps
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.confinement import permit
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.waveforms.headings import channel_number, is_generic

MAX_FILES = 20_000
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".trc", ".isf", ".wfm", ".bin", ".h5", ".hdf5")


def expand(pattern: PathLike, folder: PathLike = "") -> list[Path]:
    """Return the files that a name, a folder or a pattern with *, ? or ** means, in natural order.

    The pattern is relative to `folder`, whose own name is taken literally. Letter case does not matter in
    it, and either slash separates folders, so that it means the same on every system.
    """
    written = os.fspath(pattern)
    permit(Path(folder, written.replace("\\", "/")))
    path = Path(folder, written)
    if not os.path.lexists(path):
        written = written.replace("\\", "/")
        path = Path(folder, written)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that the system refuses)
        files = [file for file in _matches("*", path) if not file.name.lower().startswith("readme")]
        # Beside other records, a MATLAB file is likelier to hold their analysis.
        found = [file for file in files if file.suffix.lower() in SUFFIXES]
        found = found or [file for file in files if file.suffix.lower() == ".mat"]
        problem = "the folder holds no oscilloscope files"
    elif os.path.lexists(path) or not re.search(r"[*?[]", written):
        return [path]
    else:
        found, problem = _matches(written, Path(folder)), "no file matches this pattern"
    permit(path, found)
    if not found:
        raise InputError(problem, "Check the folder and the names of the files.", file=str(path))
    caps.at_most(len(found), MAX_FILES, "files", "Measure fewer at a time.", file=str(path))
    return once_each(
        sorted(found, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file).casefold()))
    )


def _matches(pattern: str, folder: Path) -> list[Path]:
    # Folders ahead of the first wildcard are literal, even with brackets in their names.
    parts = Path(pattern).parts
    while len(parts) > 1 and os.path.isdir(folder / parts[0]):  # noqa: PTH112
        folder, parts = folder / parts[0], parts[1:]
    either_case = re.sub(
        r"\[[^]]*]|[a-zA-Z]",
        lambda found: found[0] if len(found[0]) > 1 else f"[{found[0]}{found[0].swapcase()}]",
        "/".join(parts),
    )
    names = glob.glob(either_case, root_dir=folder, recursive=True)  # noqa: PTH207 (it passes hidden files by)
    return [
        folder / name for name in names if (folder / name).is_file() and not Path(name).name.startswith("~$")
    ]


def once_each(files: Iterable[Path]) -> list[Path]:
    """Leave out a Rohde & Schwarz file of samples whose header is listed too: both give one record."""
    listed = list(files)
    names = {str(file).casefold() for file in listed}

    def has_header(file: Path) -> bool:
        named = re.fullmatch(r"(.*)\.wfm\.(bin|csv)", str(file).casefold())
        return bool(named and {f"{named[1]}.bin", f"{named[1]}.csv"} & names)

    return [file for file in listed if not has_header(file)]


def sibling(path: Path, name: str) -> Path | None:
    """Return the file beside `path` that has this name in any letter case."""
    if path.with_name(name).is_file():
        return path.with_name(name)
    return next((file for file in path.parent.iterdir() if file.name.casefold() == name.casefold()), None)


def pick_channel(records: Sequence[Waveform], channel: str | int | None) -> tuple[Waveform, ...]:
    """Return the records of one channel, by its name or its number: "CH2", "C2" and 2 are the same.

    With None, the file must hold just one channel.
    """
    names = list(dict.fromkeys(record.channel for record in records))
    listed, file = ", ".join(name or "one without a name" for name in names[:20]), records[0].origin.name
    if channel is None:
        if len(names) > 1:
            raise InputError(
                f"the file holds {len(names)} channels: {listed}", "Choose the channel.", file=file
            )
        return tuple(records)
    wanted = str(channel).strip()
    matches = [name for name in names if name.casefold() == wanted.casefold()] or _by_number(names, wanted)
    if len(matches) != 1:
        raise InputError(
            f"there is no single channel {quoted(wanted)}", f"The file holds: {listed}.", file=file
        )
    return tuple(record for record in records if record.channel == matches[0])


def _by_number(names: Sequence[str], wanted: str) -> list[str]:
    """Return the names that a channel's number means. It counts the columns only if they bear no numbers."""
    number = channel_number(wanted)
    if number is None:
        return [""] if names == [""] and is_generic(wanted) else []
    if any(channel_number(name) is not None for name in names):
        matches = [name for name in names if channel_number(name) == number]
        # "CH1" itself comes before "CH1 Peak Detect".
        return [name for name in matches if re.fullmatch(r"\D*\d+", name)] or matches
    if names == [""] or (len(names) == 1 and number == 1):
        return list(names)
    if any(re.search(r"\d", name) for name in names):
        return [name for name in names if re.findall(r"0*(\d+)", name) == [str(number)]]
    return list(names[number - 1 : number])
