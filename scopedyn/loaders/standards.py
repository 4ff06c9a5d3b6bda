"""Files of limits: those that come with the package, and a lab's own."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import Field

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.loaders.jobs import Amperes, JobFile, Number, Seconds, Section, read_job
from scopedyn.loaders.text import PathLike
from scopedyn.pulses.limits import Limit, Standard

FOLDER = Path(__file__).parent.parent / "pulses" / "standards"
_Percent = Annotated[Number, Field(ge=0)] | None


class _Tolerance(Section):
    minus_percent: _Percent = None
    plus_percent: _Percent = None


class _Time(_Tolerance):
    nominal: Seconds | None = None
    lower: Seconds | None = None
    upper: Seconds | None = None


class _Current(_Tolerance):
    per_kv: Amperes


class _Limits(Section):
    rise_time: _Time | None = None
    peak: _Current | None = None
    i30: _Current | None = None
    i60: _Current | None = None
    second_peak: _Current | None = None


class _StandardFile(Section):
    name: str
    checked: str = "These limits are the laboratory's own."
    readouts: tuple[Seconds, Seconds] = (30e-9, 60e-9)
    limits: _Limits


def standard_files() -> dict[str, Path]:
    """Return the package's files of limits by the names that a job uses, such as "iec61000-4-2:2008"."""
    return {path.stem.replace("_", ":", 1).replace("_", "/"): path for path in sorted(FOLDER.glob("*.toml"))}


def built_in(name: str) -> Path:
    """Return the file of a standard's name, in any letter case and punctuation."""

    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text.casefold().replace("ω", "ohm")).replace("2kohm", "2000ohm")

    files = standard_files()
    for known, path in files.items():
        if letters(known) == letters(name):
            return path
    remedy = f"Use one of {', '.join(files)}, or name a .toml file of your own."
    raise InputError(f"{quoted(name)} is not a known standard", remedy)


def read_standard(path: PathLike) -> tuple[Standard, Origin]:
    """Read a file of limits."""
    file = read_job(path, _StandardFile)
    content = file.content
    if not 0 < content.readouts[0] < content.readouts[1] <= 5e-6:
        raise file.error(
            "two rising times of at most 5 µs are needed", 'Write ["30 ns", "60 ns"].', "readouts"
        )
    limits = {name: _limit(file, name, given) for name, given in content.limits if given}
    if not limits:
        raise file.error("no metric has limits", "Add some.", "limits")
    return Standard(content.name, content.checked, content.readouts, limits), file.origin


def _limit(file: JobFile[_StandardFile], name: str, given: _Time | _Current) -> Limit:
    nominal, lower, upper = (
        (given.nominal, given.lower, given.upper) if isinstance(given, _Time) else (given.per_kv, None, None)
    )
    if (
        nominal
        and lower is upper is None
        and given.minus_percent is not None
        and given.plus_percent is not None
    ):
        lower, upper = nominal * (1 - given.minus_percent / 100), nominal * (1 + given.plus_percent / 100)
    elif given.minus_percent is not None or given.plus_percent is not None:
        lower = None
    if lower is None or upper is None or not 0 <= lower < upper or (name == "rise_time" and upper > 1e-3):
        remedy = (
            'Give minus_percent and plus_percent about a value, or lower and upper times such as "0.7 ns".'
        )
        raise file.error("these are no usable limits", remedy, "limits", name)
    return Limit(nominal, lower, upper)
