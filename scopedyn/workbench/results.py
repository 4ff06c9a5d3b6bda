"""A result as a page shows it, with the command that repeats it, and saved where nothing is yet."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from secrets import token_hex
from typing import Any, Generic, TypeVar

from scopedyn.core.errors import InputError
from scopedyn.core.result import Result
from scopedyn.loaders.text import read_text
from scopedyn.reports.document import Document
from scopedyn.reports.publish import document_of
from scopedyn.workbench.contents import outputs_in
from scopedyn.workbench.folder import safe_name
from scopedyn.workbench.plots import with_plots
from scopedyn.workbench.state import Asked, Workbench
from scopedyn.workbench.tasks import Progress, Task

R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class Shown(Generic[R]):
    """`page` is the whole report in HTML, where it is to be seen just as it prints."""

    result: R
    document: Document
    page: str = ""
    id: str = field(default_factory=lambda: token_hex(6))


def shown_as(result: R, *, brief: bool = False) -> Shown[R]:
    """With `brief`, the figures of the sections that are not brief are left out, which is quicker."""
    return Shown(result, with_plots(document_of(result), brief=brief))


@dataclass(frozen=True)
class Saved:
    directory: str
    files: Mapping[str, str]
    warnings: tuple[str, ...]


def command(*words: str, **flags: str) -> str:
    """Return a command as it is typed in the folder, on any system."""
    given = [part for key, value in flags.items() if value for part in (f"--{key.replace('_', '-')}", value)]
    quoted = (word if re.fullmatch(r"[\w./+:-]+", word) else f'"{word}"' for word in (*words, *given))
    return " ".join(["scopedyn", *quoted])


def saving(workbench: Workbench, asked: Asked, shown: Task[Any]) -> Task[Saved] | None:
    """Return the task that saves, or has saved, the result that a page shows."""
    task = workbench.tasks.find(("save", asked["file"]))
    return task if task and task.key == shown.id else None


def save(
    workbench: Workbench, asked: Asked, shown: Task[Shown[R]], directory: str, name: str, **formats: bool
) -> None:
    """Begin to save the very result that the user sees."""
    if shown.id != asked["task"] or shown.value is None:
        raise InputError("the result has changed since the page showed it", "Look at it, and save again.")
    result, folder = shown.value.result, workbench.folder

    def work(progress: Progress) -> Saved:
        def write(draft: Path) -> None:
            with workbench.publishing:
                result.save(draft, **formats)
            progress(1, 1)

        path = folder.fill(f"{directory}/{safe_name(name)}", write)
        # Writing adds warnings of its own, such as of a letter that no font has.
        stored = json.loads(read_text(path / "result.json").content)["warnings"]
        saved, said = folder.name_of(path), tuple(own for own in stored if own not in result.warnings)
        return Saved(saved, outputs_in(folder, saved), said)

    if (before := saving(workbench, asked, shown)) and not before.running:
        workbench.tasks.forget(before.id)
    workbench.tasks.get(("save", asked["file"]), "Writing the files", work, key=shown.id, wait=0)
