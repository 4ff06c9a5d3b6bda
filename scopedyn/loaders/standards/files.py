"""A standard by its name, or from a file. docs/pulses.md describes the format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictInt

from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.loaders.jobs import Hertz, JobFile, Seconds, Section, Volts, one_of, read_job
from scopedyn.loaders.standards.limits import LimitTable, Standing, limit_of
from scopedyn.loaders.standards.parts import (
    NAME,
    ChecksTable,
    MetricTable,
    PulseTable,
    landmark_of,
    metric_of,
    shape_of,
)
from scopedyn.loaders.text import PathLike
from scopedyn.pulses.discharge import READOUTS, with_readouts
from scopedyn.pulses.landmarks import Crossing
from scopedyn.pulses.metrics import Metric, Metrics, TimeScale
from scopedyn.pulses.points import Landmark, Top
from scopedyn.pulses.shapes import IdealPulse
from scopedyn.pulses.standard import Standard

FOLDER = Path(__file__).parent.parent.parent / "pulses" / "standards"
# What is measured where no standard is named, and what a file of limits alone refers to.
_DEFAULT = "discharge"
_Text = Annotated[str, Field(min_length=1, max_length=300)]
_Band = Annotated[Hertz, Field(gt=1e3)]


class _WordsTable(Section):
    generator: _Text | None = None
    shot: _Text | None = None
    measured: _Text | None = None


class _StandardFile(Section):
    name: str
    checked: str | None = None
    standing: Standing = "own"
    not_measured: Annotated[tuple[_Text, ...], Field(max_length=20)] | None = None
    bandwidth: _Band | None = None
    limits_bandwidth: _Band | None = None
    gain_from: Annotated[Hertz, Field(gt=0)] | None = None
    levels: Annotated[tuple[Annotated[Volts, Field(gt=0)], ...], Field(max_length=50)] | None = None
    shots: Annotated[StrictInt, Field(ge=1, le=1000)] | None = None
    least_voltage: Annotated[Volts, Field(ge=0)] | None = None
    words: _WordsTable | None = None
    voltage: LimitTable | None = None
    method: str | None = None
    based_on: str | None = None
    unit: Annotated[str, one_of("unit of a pulse", "A", "V")] | None = None
    readouts: tuple[Seconds, Seconds] | None = None
    checks: ChecksTable | None = None
    pulse: PulseTable | None = None
    landmarks: Annotated[dict[str, dict[str, Any]], Field(max_length=50)] = Field(default_factory=dict)
    metrics: Annotated[dict[str, MetricTable], Field(max_length=20)] = Field(default_factory=dict)
    limits: dict[str, LimitTable] = Field(default_factory=dict)


_File = JobFile[_StandardFile]


def standard_files() -> dict[str, Path]:
    """Return the package's standards by the names that a job uses, such as "iec61000-4-2:2008"."""
    return {path.stem.replace("_", ":", 1).replace("_", "/"): path for path in sorted(FOLDER.glob("*.toml"))}


def default_standard() -> Standard:
    """Return the contact discharge, with no limits."""
    return _packaged(FOLDER / "bases" / f"{_DEFAULT}.toml")[0]


def load_standard(name: PathLike | None) -> tuple[Standard, Origin]:
    """Return a standard by its name, in any letter case and punctuation, or from a .toml file."""
    if name is None:
        return default_standard(), Origin()
    return _read(name) if names_own_file(name) else _packaged(_built_in(str(name), standard_files()))


def names_own_file(name: object) -> bool:
    return str(name).casefold().endswith(".toml")


def _built_in(name: str, files: dict[str, Path]) -> Path:
    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text.casefold().replace("ω", "ohm")).replace("2kohm", "2000ohm")

    for known, path in files.items():
        if letters(known) == letters(name):
            return path
    remedy = f"Use one of {', '.join(files)}, or name a .toml file of your own."
    raise InputError(f"{quoted(name)} is not a known standard", remedy)


@cache
def _packaged(path: Path) -> tuple[Standard, Origin]:
    standard, origin = _read(path)
    # Where the package is installed is no part of a result.
    return standard, Origin(tuple(replace(file, file=f"scopedyn: {path.name}") for file in origin.files))


@contextmanager
def _at(file: _File, *keys: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.error(error.cause, error.remedy, *keys) from None


def _read(path: PathLike) -> tuple[Standard, Origin]:
    file = read_job(path, _StandardFile)
    content, base = file.content, _base(file)
    unit = content.unit or (base.unit if base else None)
    if unit is None:
        raise file.error("this key is missing", 'Add unit = "A" or "V", that of the levels.', "unit")
    if base and base.limits and unit != base.unit:
        raise file.error(f"the limits of {base.name} are in {base.unit}", "Leave the key out.", "unit")
    metrics = _metrics(file, base)
    limits = dict(base.limits if base else {})
    for key, table in content.limits.items():
        with _at(file, "limits", key):
            name = choice(re.sub("[- ]", "_", key), metrics.listed, "metric")
            limits[name] = limit_of(table, metrics.listed[name].unit(unit), content.standing)
    if not (limits or content.metrics or content.landmarks or content.pulse or content.unit):
        raise file.error("no metric has limits", "Add some.", "limits")
    readouts = base.readouts if base else READOUTS * (Path(path) == FOLDER / "bases" / f"{_DEFAULT}.toml")
    limits = {name: limits[name] for name in metrics.listed if name in limits}
    inherited = (
        base.method
        if base and not (content.metrics or content.landmarks)
        else f"The metrics are those of {content.name}."
    )
    method, pulse = Remark("metrics", content.method or inherited), base.pulse if base else None
    pulse = pulse and replace(pulse, unit=unit)
    standard = Standard(content.name, _checked(content, base), readouts, limits, unit, method, metrics, pulse)
    standard = replace(standard, **_particulars(file, base or standard))
    if content.readouts:
        if not (readouts and 0 < content.readouts[0] < content.readouts[1] <= 5e-6):
            cause = "a discharge's later currents need two rising times of at most 5 µs"
            raise file.error(cause, 'Write ["30 ns", "60 ns"].', "readouts")
        standard = with_readouts(standard, content.readouts)
    return replace(standard, pulse=_pulse(file, unit) or standard.pulse), file.origin


def _checked(content: _StandardFile, base: Standard | None) -> str:
    """Return the statement on the limits, which covers those that were taken over too."""
    if content.checked is not None:
        return content.checked
    if base and base.limits.keys() - content.limits.keys():
        own = " The others are the laboratory's own." * bool(content.limits)
        return f"Limits were taken over from {base.name}. {base.checked}{own}"
    return "These limits are the laboratory's own."


def _particulars(file: _File, base: Standard) -> dict[str, Any]:
    """Return what a file states beside its metrics and their limits, or else takes over from its base."""
    content = file.content
    keys = ("not_measured", "bandwidth", "limits_bandwidth", "gain_from", "levels", "shots", "least_voltage")
    own = {key: getattr(content, key) for key in keys}
    own["words"] = content.words and replace(base.words, **content.words.model_dump(exclude_none=True))
    with _at(file, "voltage"):
        own["voltage"] = content.voltage and limit_of(content.voltage, "V", content.standing)
    return {key: getattr(base, key) if value is None else value for key, value in own.items()}


def _base(file: _File) -> Standard | None:
    name = file.content.based_on or (None if file.content.metrics else _DEFAULT)
    with _at(file, "based_on"):
        bases = {path.stem: path for path in sorted(FOLDER.glob("bases/*.toml"))}
        return None if name is None else _packaged(_built_in(name, standard_files() | bases))[0]


def _pulse(file: _File, unit: str) -> IdealPulse | None:
    table, shapes = file.content.pulse, []
    if table is None:
        return None
    for index, shape in enumerate(table.shapes):
        with _at(file, "pulse", "shapes", index):
            shapes.append(shape_of(shape))
    return IdealPulse(table.words, unit, table.setting, tuple(shapes), table.rate, table.window)


def _metrics(file: _File, base: Standard | None) -> Metrics:
    landmarks: dict[str, Landmark] = dict(base.metrics.landmarks if base else {})
    listed: dict[str, Metric] = dict(base.metrics.listed if base else {})
    for section in ("landmarks", "metrics"):
        for name, table in getattr(file.content, section).items():
            with _at(file, section, name):
                if not NAME.fullmatch(name):
                    raise InputError("this is no usable name", "Use small letters, digits and underscores.")
                if section == "metrics":
                    listed[name] = metric_of(name, table, landmarks)
                else:
                    # One that takes the place of the base's can rest only on those before that place.
                    names = [*landmarks, name]
                    landmarks[name] = landmark_of(table, names[: names.index(name)])
    if not any(isinstance(own, Crossing) for own in landmarks.values()) or not any(
        own.unit("") == "s" for own in listed.values()
    ):
        remedy = "List a rising landmark, and a metric that is the time between two landmarks on the edge."
        raise file.error("the pulse's edge is not timed", remedy, "metrics")
    if not isinstance(next(iter(landmarks.values())), Top):
        remedy = 'List first a landmark of the kind "peak", "first_peak" or "state".'
        raise file.error("the first landmark does not give the pulse's height", remedy, "landmarks")
    checks = file.content.checks.model_dump(exclude_none=True) if file.content.checks else {}
    return Metrics(landmarks, listed, scale=replace(base.metrics.scale if base else TimeScale(), **checks))
