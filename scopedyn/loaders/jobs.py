"""TOML files checked against a schema, with errors that name the key and its line."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from scopedyn.core import caps
from scopedyn.core.errors import InputError, choice, quoted, suggestion
from scopedyn.core.origin import Origin
from scopedyn.core.units import quantity
from scopedyn.core.version import FORMAT
from scopedyn.loaders.text import PathLike, read_text

T = TypeVar("T")
Number = Annotated[float, BeforeValidator(partial(quantity, unit=""))]
Volts = Annotated[float, BeforeValidator(partial(quantity, unit="V"))]
Amperes = Annotated[float, BeforeValidator(partial(quantity, unit="A"))]
Ohms = Annotated[float, BeforeValidator(partial(quantity, unit="ohm"))]
Hertz = Annotated[float, BeforeValidator(partial(quantity, unit="Hz"))]
Seconds = Annotated[float, BeforeValidator(partial(quantity, unit="s"))]


def one_of(what: str, *words: str) -> BeforeValidator:
    """Return a validator for a word from a list, in any case: `Annotated[str, one_of("rule", ...)]`."""
    return BeforeValidator(lambda word: choice(word, words, what))


def known_keys(table: Mapping[str, T], known: Collection[str]) -> dict[str, T]:
    """Return a table under the known spelling of its keys, which may come in any case and with spaces."""
    spelt: dict[str, T] = {}
    for key, value in table.items():
        name = key if key in known else re.sub(r"[- ]", "_", key.casefold())
        if name not in known:
            raise InputError(f"{quoted(key)} is not a known key", suggestion(name, known), key=key)
        if name in spelt:
            raise InputError(f"{quoted(key)} is given twice", "Remove one.", key=key)
        spelt[name] = value
    return spelt


class Section(BaseModel):
    """A table of a TOML file. Keys may come in any letter case, and an unknown one is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        return known_keys(data, known) if isinstance(data, dict) else data


S = TypeVar("S", bound=Section)


@dataclass(frozen=True)
class JobFile(Generic[S]):
    """A checked TOML file, and the means to place later errors in it."""

    content: S
    origin: Origin
    text: str

    def path(self, written: str) -> Path:
        """Return a path that the file names, which is relative to the file's own folder."""
        if not written.isprintable():
            raise InputError(
                f"the path {quoted(written)} has a backslash that TOML reads as an escape",
                "Write paths with forward slashes, or in single quotes.",
                file=self.origin.name,
            )
        return Path(self.origin.name).parent / written.replace("\\", "/")

    def error(self, cause: str, remedy: str, *keys: str | int) -> InputError:
        """Return an error placed at a key, such as ("levels", 0, "voltage")."""
        return _placed(cause, remedy, keys, self.text, self.origin.name)

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Place at a key the errors of code that does not know where its input came from."""
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            raise self.error(error.cause, error.remedy, *keys, *filter(None, [error.key])) from None


def read_job(path: PathLike, schema: type[S]) -> JobFile[S]:
    """Read a TOML file. Its `format` key is checked here, and is no part of the schema."""
    text = read_text(path, caps.JOB_BYTES)
    name = text.origin.name
    # Text pasted from a word processor brings no-break spaces, which TOML does not take for spaces.
    data = parsed(text.content.replace("\u00a0", " "), name)
    stated = next((data.pop(key) for key in list(data) if key.casefold() == "format"), FORMAT)
    if str(stated) != str(FORMAT):
        cause = f"this version of scopedyn reads format {FORMAT}, not {quoted(stated)}"
        raise _placed(cause, "Upgrade scopedyn, or correct the number.", ["format"], text.content, name)
    try:
        return JobFile(schema.model_validate(data), text.origin, text.content)
    except ValidationError as failure:
        raise _placed(*_explained(failure.errors()[0]), text.content, name) from None


def checked_options(options: Mapping[str, Any], schema: type[S]) -> S:
    """Check flags or keyword arguments against the schema of the file that they stand in for."""
    try:
        return schema.model_validate({key: value for key, value in options.items() if value is not None})
    except ValidationError as failure:
        cause, remedy, keys = _explained(failure.errors()[0])
        raise InputError(cause, remedy, key=f"--{keys[0]}".replace("_", "-") if keys else "") from None


def parsed(text: str, name: str) -> dict[str, Any]:
    # tomllib takes time as the square of a dotted key's length.
    if re.search(r"^[ \t\[]*+(?:[\w\"' -]++\.){32}", text, re.MULTILINE):
        raise InputError("a key is nested more than 32 deep", "Flatten the file.", file=name)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the values are nested too deeply", "Flatten the file.", file=name) from None
    except ValueError as error:
        found = re.search(r" \(at line (\d+), column \d+\)", str(error))
        line = int(found[1]) if found else None
        written = text.split("\n")[line - 1] if line else ""
        if "\\" in written:
            remedy = "Write paths with forward slashes, or in single quotes."
        elif re.search("[“”„‘’]", written):
            remedy = 'Use straight quotation marks (").'
        else:
            remedy = 'Write key = value, with decimal points, and text or units in quotes: voltage = "4 kV".'
        cause = str(error).replace(found[0], "") if found else str(error)
        raise InputError(f"this is not valid TOML ({cause})", remedy, file=name, line=line) from None


def _explained(error: Mapping[str, Any]) -> tuple[str, str, list[str | int]]:
    # A union adds the name of the member that failed, which is no key of the file.
    members = r"str|float|int|bool|.*\[.*|constrained-.*|[A-Z][a-z]+[A-Z]\w+"
    keys = [key for key in error["loc"] if not re.fullmatch(members, str(key))]
    inner = error.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return inner.cause, inner.remedy, keys + ([inner.key] if inner.key else [])
    if error["type"] == "missing":
        return "this key is missing", f"Add a line {keys[-1]} = ...", keys
    if error["type"] in ("model_type", "dict_type"):
        return f"{quoted(error['input'])} is not a table of keys", "Write it as a [section].", keys
    wanted = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    bounds = error.get("ctx", {})
    # Only a quantity in SI units has a bound so far from 1.
    if bounds.get("ge", 0) >= 1e3 or 0 < bounds.get("le", 1) <= 1e-3:
        wanted += ". A number alone is in SI units, so add its unit, as in 3GHz or 40ps"
    return f"{quoted(error['input'])} cannot be used here", f"{wanted}.", keys


def _placed(cause: str, remedy: str, keys: Sequence[str | int], text: str, name: str) -> InputError:
    dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
    return InputError(cause, remedy, file=name, line=_line_of(keys, text), key=dotted and f"key {dotted}")


def _line_of(keys: Sequence[str | int], text: str) -> int | None:
    """Return the line of the deepest of the keys that can be found. tomllib keeps no positions."""
    text = re.sub(r"(?m)^[ \t]*#.*$", "", text)
    position = None
    for key, following in zip(keys, [*keys[1:], None], strict=False):
        if isinstance(key, str):
            pattern = re.compile(rf"(?<![\w-])[\"']?{re.escape(key)}[\"']?[ \t]*[=\].]", re.IGNORECASE)
            starts = [found.start() for found in pattern.finditer(text, position or 0)]
            if isinstance(following, int):
                tables = [start for start in starts if text[start + len(key) :].startswith("]]")]
                starts = tables[following:] or starts
            if not starts:
                break
            position = starts[0]
    return None if position is None else text.count("\n", 0, position) + 1
