"""A job's levels as its file has them: their names, their shots' files, and where a new shot goes."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from scopedyn.core.errors import InputError
from scopedyn.core.units import quantity
from scopedyn.loaders.confinement import OutsideError, Stamp, lies_within, stamp
from scopedyn.loaders.waveforms.selection import expand, once_each
from scopedyn.procedures.generator.result import level_name
from scopedyn.workbench.folder import Folder, changed_meanwhile, safe_name
from scopedyn.workbench.keys import data_of, list_at, relative, shown, table_at, value_at, with_value


@dataclass(frozen=True)
class Place:
    """One level of a job. Its `label` tells if the index has come to mean another level."""

    job: str
    index: int
    label: str


@dataclass(frozen=True)
class Listing:
    """All that a level says of its shots. Two that are equal give the same figures.

    Each file has its group and its stamp. A pattern that is refused stands among them, with no stamp.
    """

    files: tuple[tuple[str, Path, Stamp], ...]
    set_aside: tuple[tuple[str, str], ...]


def label_of(data: Mapping[str, Any], index: int) -> str:
    voltage, stage = (shown(value_at(data, ["levels", index, key])) for key in ("voltage", "stage"))
    with suppress(InputError):
        voltage = level_name(quantity(voltage, "V"))
    return f"{voltage or 'A level'} {stage}".strip()


def listing_of(job: Path, data: Mapping[str, Any], index: int) -> Listing:
    """Return the files that a level has so far. That it has none yet is no error here."""
    groups = table_at(data, "levels", index, "groups") or {"": value_at(data, ["levels", index, "shots"])}
    files: list[tuple[str, Path, Stamp]] = []
    for group in groups:
        for pattern in map(str, list_at(groups, group)):
            try:
                found = expand(pattern, job.parent)
            except OutsideError:
                files.append((group, job.parent / pattern, None))
            except InputError:
                continue
            else:
                files += [(group, own, stamp(own)) for own in found if os.path.lexists(own)]
    aside = table_at(data, "levels", index, "set_aside")
    return Listing(tuple(files), tuple((name, shown(reason)) for name, reason in aside.items()))


def checked(folder: Folder, place: Place) -> dict[str, Any]:
    """Return the job's keys, if it still has this level."""
    data = data_of(folder.text(place.job), place.job)
    if not table_at(data, "levels", place.index) or label_of(data, place.index) != place.label:
        raise changed_meanwhile("the list of levels")
    return data


def add_shots(folder: Folder, place: Place, files: Mapping[str, BinaryIO]) -> list[Path]:
    """Store files as a level's shots, and return where each lies."""
    with folder.lock:
        paths = folder.add(directory_of(folder, place), files)
        list_shots(folder, place, paths)
    return paths


def directory_of(folder: Folder, place: Place) -> Path:
    """Return the directory that is the level's alone: the one that it names, or else a new one."""
    data, job = checked(folder, place), folder.path(place.job)
    if table_at(data, "levels", place.index, "groups"):
        raise InputError("this level's shots are in groups", "Copy the files into a group's folder.")
    for pattern in map(str, list_at(data, "levels", place.index, "shots")):
        directory = job.parent / re.sub(r"/\*(\.\w+)?$", "", pattern.replace("\\", "/"))
        if lies_within(directory, [folder.root]) and os.path.isdir(directory):  # noqa: PTH112
            return directory
    name = safe_name(re.sub(r"(?<=\d) ", "", place.label.replace("−", "-")))
    return folder.free(folder.name_of(job.parent / "shots" / name))


def list_shots(folder: Folder, place: Place, paths: list[Path]) -> None:
    """Let the level name these files: by their directory where that names no others, or else one by one."""
    job = folder.path(place.job)

    def change(text: str) -> str:
        data = data_of(text)
        listed = {os.path.realpath(path) for _, path, _ in listing_of(job, data, place.index).files}
        lacking = [path for path in once_each(paths) if os.path.realpath(path) not in listed]
        if not lacking:
            return text
        names = [relative(path, job) for path in lacking]
        with suppress(InputError):
            if set(expand(lacking[0].parent)) == set(lacking):
                names = [relative(lacking[0].parent, job)]
        names = [*list_at(data, "levels", place.index, "shots"), *names]
        return with_value(text, ["levels", place.index, "shots"], names if names[1:] else names[0])

    folder.rewrite(place.job, change)
