"""A TOML file's keys as fields, with an error beside the one that caused it. Their words are data."""

import fnmatch
import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError
from scopedyn.workbench.folder import Folder
from scopedyn.workbench.keys import Keys, data_of, folded, list_at, shape_of, shown, value_at


@cache
def wording() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "fields.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Field:
    """`kind` is value, text, lines, switch, file, array, or list or files, of which one may stand alone.

    `choices` has each value's words.
    """

    keys: str
    id: str
    label: str
    value: str
    kind: str = "value"
    example: str = ""
    hint: str = ""
    default: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    suggestions: Iterable[str] = ()
    needed: bool = False
    error: InputError | None = None


class Form:
    """The fields of one file. `kind` is its table in `fields.toml`."""

    def __init__(self, folder: Folder, name: str, kind: str) -> None:
        self.name, self.path, self._words = name, folder.path(name), wording()[kind]
        self.data = data_of(folder.text(name), name)
        self.shape = shape_of(self.data)
        self.error: InputError | None = None
        # The field that the error stands beside, once the page has asked for it.
        self.blamed: Field | None = None

    def text(self, *keys: str | int) -> str:
        return shown(value_at(self.data, keys))

    def field(self, *keys: str | int, **own: Any) -> Field:
        names = [str(folded(key)) for key in keys if isinstance(key, str)]
        words = self._words.get(".".join(names)) or self._words.get(names[-1]) or {}
        words = {"label": names[-1].replace("_", " ").capitalize(), **words, **own}
        value, choices = self.text(*keys), words.get("choices", {})
        if isinstance(value_at(self.data, keys), list) and words.get("kind") not in ("files", "list"):
            words["kind"] = "array"
        if words.get("kind") == "files" and (count := len(list_at(self.data, *keys))) > 1:
            words["hint"] = f"{count} files. More may be dropped."
        if words.get("kind") == "switch":
            choices = {"true": "Yes", "false": "No"}
        if choices:
            choices = dict(choices) if isinstance(choices, Mapping) else {word: word for word in choices}
            words["choices"] = choices | ({value: value} if value and value not in choices else {})
        if "\n" in value:
            words["kind"] = "lines"
        is_cause = self.error is not None and self.blamed is None and self._caused(self.error, keys, words)
        identity = "f-" + "-".join(re.sub(r"\W", lambda sign: f"_{ord(sign[0])}", str(key)) for key in keys)
        error = self.error if is_cause else None
        if error and error.remedy and words.get("needed") and not value:
            # A field that is yet to be filled is no fault, so it says only what to enter.
            error = InputError(error.remedy)
        made = Field(json.dumps(keys), identity, value=value, error=error, **words)
        self.blamed = made if is_cause else self.blamed
        return made

    def named(self, *keys: str | int) -> list[Path]:
        """Return what a key holds, taken as paths."""
        written = (own for own in list_at(self.data, *keys) if isinstance(own, str) and own.isprintable())
        return [self.path.parent / own.replace("\\", "/") for own in written if own]

    def _caused(self, error: InputError, keys: Keys, words: Mapping[str, Any]) -> bool:
        if error.file and _plain(error.file) != _plain(self.path):
            file = _plain(error.file)
            named = [_plain(own) for own in self.named(*keys)]
            patterns = [each for own in named for each in (own, f"{own}{os.sep}*")]
            is_among = words.get("kind") == "files" and any(
                fnmatch.fnmatchcase(file, own) for own in patterns
            )
            return file in named or is_among
        return keys_in(error)[: len(keys)] == [folded(key) for key in keys]


def _plain(path: str | Path) -> str:
    return os.path.normcase(os.path.abspath(path))  # noqa: PTH100


def keys_in(error: InputError) -> list[str | int]:
    """Return the keys at which an error is placed, as "key levels[2].voltage" or as a flag."""
    parts = re.findall(r"\[(\d+)]|([^.\[\]]+)", error.key.removeprefix("key ").removeprefix("--"))
    return [int(number) - 1 if number else folded(name) for number, name in parts]
