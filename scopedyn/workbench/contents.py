"""What the folder holds: its scopes, budgets, jobs and certificates, told apart by their content."""

import json
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError
from scopedyn.loaders.budgets.columns import columns_of, is_heading
from scopedyn.loaders.budgets.table import read_budget_table
from scopedyn.loaders.confinement import Stamp, lies_within, stamp
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.tables.sheet import read_sheet
from scopedyn.loaders.tables.table import table_of
from scopedyn.loaders.text import opened, read_text
from scopedyn.workbench.folder import Folder
from scopedyn.workbench.grid import is_new_table
from scopedyn.workbench.keys import data_of, folded, list_at, shown, table_at, value_at

# A listing looks no further than this, so that a page stays quick in a folder of all one's documents.
_DEPTH, _FILES, _SMALL = 5, 5_000, 300_000
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
ROUTES = {"bandwidth": "sheet", "steps": "steps", "s11": "analyser", "gain": "certificate"}


@dataclass(frozen=True)
class Entry:
    """A file of a `kind`: scope, budget, job, certificate, or broken for TOML that cannot be read."""

    kind: str
    name: str
    title: str
    details: dict[str, Any] = field(default_factory=dict)


def contents(folder: Folder, *kinds: str) -> list[Entry]:
    """Return the files of these kinds, in the order of their names."""
    found = []
    for path in islice(files_in(folder.root, _DEPTH, lambda own: own.name != "shots"), _FILES):
        suffix = path.suffix.casefold()
        if (
            suffix == ".toml"
            or (suffix in _TABLES and "budget" in kinds)
            or (path.name == "result.json" and "certificate" in kinds)
        ):
            found.append(_entry(path, folder.name_of(path), stamp(path)))
    return sorted((own for own in found if own and own.kind in kinds), key=lambda own: natural(own.name))


def natural(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name.casefold())


def files_in(directory: Path, depth: int, enters: Callable[[Path], bool]) -> Iterator[Path]:
    """Yield the files in and below a resolved directory, the nearest first, but for links and hidden ones."""
    directories = [directory]
    for _ in range(depth):
        entries = [entry for own in directories for entry in _listed(own)]
        yield from (Path(entry) for entry in entries if entry.is_file(follow_symlinks=False))
        below = (Path(entry) for entry in entries if entry.is_dir(follow_symlinks=False))
        # Windows does not count a junction as a link.
        directories = [own for own in below if enters(own) and lies_within(own, [directory])]


def _listed(directory: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(directory) as entries:
            return [entry for entry in entries if not entry.name.startswith((".", "~$"))]
    except OSError:
        return []


@lru_cache(maxsize=2 * _FILES)
def _entry(path: Path, name: str, when: Stamp) -> Entry | None:
    read: Callable[[Path, str], Entry | None]
    read = _toml if path.suffix.casefold() == ".toml" else _stored if path.suffix == ".json" else _table
    try:
        return read(path, name)
    except InputError as error:
        return Entry("broken", name, path.name, {"error": error.cause}) if read is _toml else None


def route_of(data: dict[str, Any]) -> str:
    """Return what a scope file rests on, or "" for one that is still empty."""
    return next((route for key, route in ROUTES.items() if value_at(data, [key])), "")


def generator_of(data: Any) -> str:
    """Return what tells one generator from another, in a job or in a result's particulars."""
    maker, model, serial = (
        shown(value_at(data, ["item", key])) for key in ("manufacturer", "model", "serial")
    )
    return ", ".join(filter(None, [f"{maker} {model}".strip(), serial and f"serial {serial}"]))


def title_of(name: str) -> str:
    path = Path(name)
    return path.parent.name if path.stem in ("job", "scope") and path.parent.name else path.stem


def _toml(path: Path, name: str) -> Entry | None:
    data = data_of(read_text(path, _SMALL).content, name)
    keys = {folded(key) for key in data} - {"format"}
    if "levels" in keys and "limits" not in keys:
        details = {"standard": shown(value_at(data, ["standard"])), "levels": len(list_at(data, "levels"))}
        return Entry("job", name, title_of(name), details | {"generator": generator_of(data)})
    if keys & {"inputs", "measurand"}:
        return Entry("budget", name, shown(value_at(data, ["measurand", "name"])) or path.stem)
    if keys & {"limits", "metrics", "based_on"}:
        return Entry("standard", name, shown(value_at(data, ["name"])) or path.stem)
    if 2 * len(keys & ScopeOptions.model_fields.keys()) > len(keys):
        return Entry("scope", name, shown(value_at(data, ["name"])) or path.stem, {"route": route_of(data)})
    return None


def _table(path: Path, name: str) -> Entry | None:
    with opened(path, _SMALL) as stream:
        head = stream.read(4096).replace(b"\0", b"")
    # Most tables here are records, whose lines are numbers. They are not worth a closer look.
    if 2 * len(re.findall(rb"(?m)^[-+\d\s.,;eE]+?$", head)) > head.count(b"\n") + 1:
        return None
    if not is_new_table(head):
        sheet = read_sheet(path)
        columns = columns_of(table_of(sheet, is_heading))
        # One with a budget's headings is listed even while a row is wrong. Any other must read as a budget.
        if 2 * len(columns.roles) < len(columns.table.headings):
            read_budget_table(sheet, "", "")
    return None if (path.parent / "result.json").exists() else Entry("budget", name, path.stem)


def _stored(path: Path, name: str) -> Entry | None:
    try:
        data = json.loads(read_text(path).content)
    except (ValueError, RecursionError):
        return None
    if value_at(data, ["procedure"]) != "generator":
        return None
    particulars = table_at(data, "particulars")
    details = {key: shown(value_at(particulars, ["certificate", key])) for key in ("id", "calibrated")}
    details |= {"verdict": shown(data.get("verdict")), "generator": generator_of(particulars)}
    flags: dict[str, Any] = {key: bool(data.get(key)) for key in ("draft", "simulated")}
    flags["saved"] = (stamp(path) or (0, 0))[1]
    return Entry("certificate", name, details["id"] or path.parent.name, details | flags)


# The files of a result that a page offers, by their names.
_OUTPUTS = {
    "report.pdf": "PDF",
    "report.html": "HTML",
    "record.pdf": "Technical record",
    "report.xlsx": "Workbook",
    "certificate.xml": "XML",
}


def outputs_in(folder: Folder, directory: str) -> dict[str, str]:
    """Return the names of a saved result's files, by what a link to each says."""
    names = {words: f"{directory}/{name}".removeprefix("./") for name, words in _OUTPUTS.items()}
    return {words: name for words, name in names.items() if os.path.isfile(folder.root / name)}  # noqa: PTH113
