"""The actions that every page shares: a key is set, a file is attached to one, work is cancelled."""

import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError
from scopedyn.loaders.waveforms.selection import once_each
from scopedyn.workbench.folder import Folder, changed_meanwhile
from scopedyn.workbench.keys import (
    Keys,
    data_of,
    list_at,
    relative,
    shape_of,
    shown,
    typed,
    value_at,
    with_value,
)
from scopedyn.workbench.state import Asked, Workbench


def change_toml(folder: Folder, asked: Asked, change: Callable[[str, dict[str, Any]], str]) -> None:
    """Change the file that a request names, unless its lists are no longer those that the page showed."""
    if not asked["file"].casefold().endswith(".toml"):
        raise InputError("this is no TOML file", file=asked["file"])

    def checked(text: str) -> str:
        data = data_of(text, asked["file"])
        if asked["shape"] not in ("", shape_of(data)):
            raise changed_meanwhile()
        return change(text, data)

    folder.rewrite(asked["file"], checked)


def keys_of(asked: Asked) -> Keys:
    try:
        keys = json.loads(asked["keys"])
    except (ValueError, RecursionError):
        keys = None
    if not (isinstance(keys, list) and 0 < len(keys) < 6 and all(type(key) in (str, int) for key in keys)):
        raise InputError("no key is named")
    return keys


def set_key(workbench: Workbench, asked: Asked) -> None:
    """Save one field. It says what it `was`, so that it overwrites no value that the user has not seen."""
    keys, value = keys_of(asked), typed(asked["value"], asked["kind"])

    def change(text: str, data: dict[str, Any]) -> str:
        if shown(value_at(data, keys)).split() not in (asked["was"].split(), shown(value).split()):
            raise changed_meanwhile("this")
        return with_value(text, keys, value)

    change_toml(workbench.folder, asked, change)


def remove_entry(workbench: Workbench, asked: Asked) -> None:
    change_toml(workbench.folder, asked, lambda text, _: with_value(text, keys_of(asked), None))


def attach(workbench: Workbench, asked: Asked) -> None:
    """Store dropped files or pasted cells beside a TOML file, and let one of its keys name them."""
    folder, keys, several = workbench.folder, keys_of(asked), asked["kind"] == "files"
    file, files = folder.path(asked["file"]), dict(asked.files)
    if asked["cells"].strip():
        files[f"{keys[-1]}.txt"] = io.BytesIO(asked["cells"].encode("utf-8-sig", errors="replace"))
    if not files:
        raise InputError("there is nothing to take", "Drop a file, or paste cells from a spreadsheet.")
    if len(once_each(map(Path, files))) > 1 and not several:
        raise InputError("this takes one file", "Drop each file on its own field.")
    change_toml(folder, asked, lambda text, _: text)
    directory = file.parent if file.stem in ("job", "scope") else file.with_suffix("")
    names = [relative(path, file) for path in once_each(folder.add(directory, files))]

    def change(text: str, data: dict[str, Any]) -> str:
        listed = [*list_at(data, *keys), *(name for name in names if name not in list_at(data, *keys))]
        return with_value(text, keys, listed if several else names[0])

    change_toml(folder, asked, change)


def cancel(workbench: Workbench, asked: Asked) -> None:
    workbench.tasks.cancel(asked["task"])


def run_again(workbench: Workbench, asked: Asked) -> None:
    workbench.tasks.forget(asked["task"])


def end(workbench: Workbench, asked: Asked) -> None:
    workbench.ending.set()


ACTIONS = (set_key, remove_entry, attach, cancel, run_again, end)
