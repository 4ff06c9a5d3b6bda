"""The stored result of a generator's calibration, as far as its history needs it."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.version import FORMAT
from scopedyn.loaders.generator_job import MAX_LEVELS
from scopedyn.loaders.standards.files import default_standard
from scopedyn.loaders.text import PathLike, read_text

_Figure = Annotated[float, Field(ge=-1e30, le=1e30)]
_Size = Annotated[float, Field(ge=0, le=1e30)] | None


def _setting(voltage: float) -> float:
    if abs(voltage) < 1e-30:
        raise ValueError("no level is zero")
    return voltage


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class _Budget(_Stored):
    # None stands for infinitely many.
    effective_dof: Annotated[float, Field(ge=1)] | None


class StoredMetric(_Stored):
    label: str
    unit: str = ""
    shown_in: str = ""
    mean: _Figure
    expanded: _Size
    standard: _Size
    type_a: _Size
    lower: _Figure | None
    upper: _Figure | None
    verdict: str | None
    incomplete: bool
    budget: _Budget | None


class StoredLevel(_Stored):
    voltage: Annotated[_Figure, AfterValidator(_setting)]
    stage: str | None = None
    metrics: Annotated[dict[str, StoredMetric], Field(max_length=100)]
    measured_voltage: StoredMetric | None = None

    @property
    def quantities(self) -> dict[str, StoredMetric]:
        found = {name: _with_units(name, own) for name, own in self.metrics.items()}
        return found | ({"measured_voltage": self.measured_voltage} if self.measured_voltage else {})


class _Particulars(_Stored):
    certificate: dict[str, str]
    item: dict[str, str]


class _Standard(_Stored):
    name: str


class StoredCalibration(_Stored):
    simulated: bool
    verdict: str | None
    draft: bool
    standard: _Standard | None
    levels: Annotated[tuple[StoredLevel, ...], Field(min_length=1, max_length=MAX_LEVELS)]
    particulars: _Particulars


def read_calibration(path: PathLike) -> tuple[StoredCalibration, Origin]:
    """Read a result.json of `calibrate`, or the one in a folder."""
    text = read_text(Path(path, "result.json") if Path(path).is_dir() else path)
    try:
        fields = json.loads(text.content)
    except (ValueError, RecursionError):
        fields = None
    stored = calibration_in(fields if isinstance(fields, dict) else {}, text.origin.name)
    return stored, Origin((replace(text.origin.files[0], simulated=stored.simulated),))


def calibration_in(fields: Mapping[str, Any], file: str = "") -> StoredCalibration:
    if fields.get("procedure") != "generator":
        remedy = "Name either the result.json files that calibrate wrote, or scope files."
        raise InputError("this is no result of a generator's calibration", remedy, file=file)
    if fields.get("format") != FORMAT:
        cause = f"this version of scopedyn reads format {FORMAT}, not {quoted(fields.get('format'))}"
        raise InputError(cause, "Upgrade scopedyn.", file=file)
    try:
        return StoredCalibration.model_validate(fields)
    except ValidationError as failure:
        place = ".".join(map(str, failure.errors()[0]["loc"]))
        cause = f"this result is not whole: {quoted(place)} is missing or damaged"
        raise InputError(cause, "Run calibrate with --out again.", file=file) from None


def _with_units(name: str, own: StoredMetric) -> StoredMetric:
    """A result of release 1.0.0 states no units. Its metrics are those of the default standard."""
    standard = default_standard()
    if own.unit or not (metric := standard.metrics.listed.get(name)):
        return own
    return own.model_copy(
        update={"unit": metric.unit(standard.unit), "shown_in": metric.display(standard.unit)[0]}
    )
