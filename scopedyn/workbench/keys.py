"""Reading and changing single keys of a TOML file, while its comments and its layout stay."""

import os
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Table

from scopedyn.core.errors import InputError
from scopedyn.loaders.jobs import parsed

Keys = Sequence[str | int]
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^\\]|\\.)*?"{3,5}|' + r"'''.*?'{3,5}|" + r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|(#[^\n]*)""",
    re.DOTALL,
)


def data_of(text: str, name: str = "") -> dict[str, Any]:
    return parsed(text.replace("\u00a0", " "), name)


def folded(key: str | int) -> str | int:
    return re.sub("[- ]", "_", key.casefold()) if isinstance(key, str) else key


def _spelt(table: Mapping[str, Any], key: str) -> str:
    """Return a key as this table spells it. Like the loaders, it takes any letter case."""
    return key if key in table else next((own for own in table if folded(own) == folded(key)), key)


def value_at(data: Any, keys: Keys) -> Any:
    """Return what a file holds under these keys, or None."""
    for key in keys:
        if isinstance(key, str) and isinstance(data, Mapping):
            data = data.get(_spelt(data, key))
        elif isinstance(key, int) and isinstance(data, list) and 0 <= key < len(data):
            data = data[key]
        else:
            return None
    return data


def table_at(data: Any, *keys: str | int) -> dict[str, Any]:
    found = value_at(data, keys)
    return found if isinstance(found, dict) else {}


def list_at(data: Any, *keys: str | int) -> list[Any]:
    """Return a key's values, of which one may stand alone."""
    found = value_at(data, keys)
    return found if isinstance(found, list) else [] if found is None else [found]


def shown(value: Any) -> str:
    """Return a value as a field shows it."""
    if isinstance(value, list):
        return "; ".join(map(shown, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def typed(text: str, kind: str) -> Any:
    """Return what a field's text stands for, or None for nothing. A serial such as 0012 stays text."""
    text = text.replace("\r\n", "\n").strip()
    if not text:
        return None
    if kind in ("array", "list", "files"):
        each = "text" if kind == "files" else "value"
        values = [typed(own, each) for own in re.split("[;\t\n]", text) if own.strip()]
        return values[0] if len(values) == 1 and kind != "array" else values or None
    if kind == "switch":
        return {"true": True, "false": False}.get(text, text)
    if kind == "value" and re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d{0,14}[1-9])?", text, re.ASCII):
        number = float(text) if "." in text else int(text)
        return number if str(number) == text else text
    return text


def relative(path: Path, file: Path) -> str:
    """Return a path as `file` names it."""
    real, folder = Path(os.path.realpath(path)), Path(os.path.realpath(file.parent))
    # No relative path leads to another drive.
    return (Path(os.path.relpath(real, folder)) if real.drive == folder.drive else real).as_posix()


def shape_of(data: Mapping[str, Any]) -> str:
    """Return how many entries each list of tables has. While that holds, so do a page's indices."""
    return ",".join(str(len(list_at(data, key))) for key in ("levels", "equipment"))


def with_value(text: str, keys: Keys, value: Any) -> str:
    """Return the text with a key set, or removed for None. The index past a list's end adds an entry."""

    def change(document: Any) -> None:
        table = document
        for depth, key in enumerate(keys):
            last = depth == len(keys) - 1
            key = _spelt(table, key) if isinstance(key, str) and isinstance(table, Mapping) else key
            if not (
                isinstance(table, Mapping) if isinstance(key, str) else isinstance(table, list) and key >= 0
            ):
                raise LookupError
            there = value_at(table, [key]) is not None
            if value is None and (last or not there):
                if there:
                    del table[key]
                return
            if last or not there:
                made = value if last else _container(table, keys[depth + 1], depth)
                if isinstance(key, int) and key == len(table):
                    table.append(_entry(table, made))
                else:
                    table[key] = _entry(table, made) if last else made
            table = table[key]

    return _edited(text, change)


def _container(parent: Any, following: str | int, depth: int) -> Any:
    if isinstance(following, int):
        return tomlkit.aot()
    return {} if isinstance(parent, list) else tomlkit.inline_table() if depth else tomlkit.table()


def _inline(values: Mapping[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(values)
    return table


def _entry(parent: Any, value: Any) -> Any:
    """Return a value, with a table written as those beside it are."""
    if not isinstance(value, dict):
        return value
    beside = list(parent.values()) if isinstance(parent, Mapping) else []
    if not (isinstance(parent, AoT) or any(isinstance(own, Table) for own in beside)):
        return _inline(value)
    table = tomlkit.table()
    table.update(value)
    return table


def _edited(text: str, change: Callable[[Any], None]) -> str:
    data_of(text)
    try:
        try:
            document = tomlkit.parse(text)
        except TOMLKitError:
            document = tomlkit.parse(text := text.replace("\u00a0", " "))
        change(document)
        after = _spaced(text, _with_comments(text, document.as_string()))
        tomllib.loads(after)
    except (TOMLKitError, ValueError, TypeError, LookupError, AttributeError):
        raise InputError("this key cannot be changed here", "Edit the file as text.") from None
    return after


def _spaced(before: str, after: str) -> str:
    """Set a table that was added at the end apart by an empty line."""
    added = after.removeprefix(before)
    return f"{before}\n{added}" if added != after and added[:1] == "[" and before[-2:] != "\n\n" else after


def _with_comments(before: str, after: str) -> str:
    """Put the comments that went with a removed value back, as lines of their own."""
    had, has = (Counter(filter(None, _STRING_OR_COMMENT.findall(own))) for own in (before, after))
    lost = [f"{comment}\n" for comment in (had - has).elements()]
    if not lost:
        return after
    lines = after.splitlines(keepends=True)
    same = (old == new for old, new in zip(before.splitlines(keepends=True), lines, strict=False))
    at = next((number for number, equal in enumerate(same) if not equal), len(lines))
    return "".join([*lines[:at], *lost, *lines[at:]])
