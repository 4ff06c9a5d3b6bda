"""What the pages share, and what a page or an action is given and gives back."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlencode

from scopedyn.core.errors import InputError, quoted
from scopedyn.workbench.folder import Folder
from scopedyn.workbench.tasks import Changes, Task, Tasks
from scopedyn.workbench.watch import Watcher


class Workbench:
    """Nothing here needs saving: all that the user has entered is in the folder's files."""

    def __init__(self, root: Path, watched: Path | None = None) -> None:
        self.folder, self.changes = Folder(root), Changes()
        self.tasks = Tasks(self.changes)
        self.watcher = Watcher(watched, self.folder, self.changes.announce) if watched else None
        self.folders = (self.folder.root, *([watched] if watched else []))
        # Matplotlib's style is global while a report is drawn.
        self.publishing = threading.Lock()
        self.ending = threading.Event()


@dataclass(frozen=True)
class Asked:
    """A request's fields, of which one that is absent is "", and its uploaded files by name."""

    fields: Mapping[str, str]
    files: Mapping[str, BinaryIO] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    def number(self, name: str) -> int:
        if not (self[name].isascii() and self[name].isdigit() and len(self[name]) < 10):
            raise InputError(f"{quoted(self[name])} is no number of a {name}", "Go back to the start.")
        return int(self[name])


@dataclass(frozen=True)
class Page:
    """A template with its values. The page shows itself again while any of its `tasks` runs."""

    template: str
    title: str
    values: Mapping[str, Any]
    tasks: tuple[Task[Any], ...] = ()


def link(page: str, **query: object) -> str:
    """Return a page's address, relative to any other page's."""
    given = urlencode({key: value for key, value in query.items() if value not in (None, "")}, safe="/")
    return (page or "./") + (f"?{given}" if given else "")
