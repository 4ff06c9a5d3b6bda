"""A scope file. Its keys are also the flags of `characterise`, and its keyword arguments in Python."""

import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.response import ReflectionMagnitude
from scopedyn.core.units import positive, quantity, split_quantity
from scopedyn.fitting.yule_walker import MAX_ORDER
from scopedyn.loaders.jobs import Section, Volts, checked_options, one_of, read_job
from scopedyn.loaders.scope.gain_columns import GAIN_UNITS
from scopedyn.loaders.scope.stated import is_number
from scopedyn.loaders.standards.files import names_own_file
from scopedyn.loaders.text import PathLike

CORRELATIONS = ("unknown", "stationary", "independent", "full")
_WORST_VSWR = 5
_FILES = ("gain", "s11", "pulse")
_NUMBERS_OR_FILES = (
    "gain_uncertainty",
    "phase_uncertainty",
    "s11_uncertainty",
    "chain_uncertainty",
    "correlation",
    "vswr",
    "source_vswr",
)


def _above_zero(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(positive, unit=unit, what="the value"))


def _share(written: float | str) -> float:
    percent = str(written).strip().endswith("%")
    return split_quantity(str(written))[0] / 100 if percent else quantity(written, "")


def _limit(written: float | str) -> float:
    """Return a relative limit, such as "±1 %" or "0.5 dB", as a fraction."""
    number, unit = split_quantity(str(written))
    if unit.casefold() == "db" and 0 <= number < 20:
        return float(10 ** (number / 20) - 1)
    if unit != "%" and (unit or number > 0.2):
        raise InputError(
            f"{quoted(written)} is no relative limit", 'Write it with its unit: "1 %" or "0.5 dB".'
        )
    return _share(written)


def _gain_unit(written: object) -> object:
    return "%" if str(written).casefold() == "percent" else written


def _number_or_file(written: object) -> object:
    if isinstance(written, bool) or not isinstance(written, str | float | int | os.PathLike):
        raise InputError(f"{quoted(written)} is neither a number nor a file's name", "Give one of those.")
    return written


def _vswr(written: object) -> object:
    """Return a limit such as 1.3, "1.3:1" or "<= 1.3" as a number, and a table as it is."""
    if isinstance(written, ReflectionMagnitude):
        return written
    plain = _number_or_file(written)
    if isinstance(plain, str):
        plain = re.sub(r"^\s*(<=?|≤)\s*|\s*:\s*1\s*$", "", plain[:4096])
    if not is_number(plain):
        return written
    if not 1 <= (ratio := quantity(str(plain), "")) <= _WORST_VSWR:
        remedy = f"Give a ratio from 1 to {_WORST_VSWR}, such as 1.3, or the file of a table."
        raise InputError(f"{quoted(written)} is no VSWR of a usable input", remedy)
    return ratio


def _several(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


_Coverage = Annotated[float, _above_zero(""), Field(ge=0.5, le=20)]
_Limit = Annotated[float, BeforeValidator(_limit), Field(ge=0, lt=0.5)]
_Stated = Annotated[Any, BeforeValidator(_number_or_file)]
_Label = Annotated[str, BeforeValidator(str)]
_Vswr = Annotated[Any, BeforeValidator(_vswr)]
_Several = Annotated[tuple[Any, ...], BeforeValidator(_several)]
_Edge = Annotated[float, _above_zero("s"), Field(ge=1e-13, le=1e-3)]


class ScopeOptions(Section):
    """docs/oscilloscope.md says what each key means."""

    name: _Label = ""

    gain: Any = None
    gain_uncertainty: _Stated = None
    gain_k: _Coverage | None = None
    gain_column: _Label | None = None
    gain_unit: Annotated[str, one_of("gain unit", *GAIN_UNITS), BeforeValidator(_gain_unit)] | None = None
    gain_against: Annotated[str, one_of("reference of the gain", "terminal", "incident")] | None = None
    frequency_unit: Annotated[str, one_of("frequency unit", "Hz", "kHz", "MHz", "GHz")] | None = None
    reference_frequency: Annotated[float, BeforeValidator(partial(quantity, unit="Hz"))] | None = None
    setting: _Label | None = None
    sheet: _Label | None = None
    phase: Annotated[str, one_of("phase", "minimum", "linear", "measured", "unknown")] | None = None
    phase_uncertainty: _Stated = None
    dc_accuracy: _Limit | None = None
    flatness: _Limit | None = None

    bandwidth: Annotated[float, _above_zero("Hz"), Field(ge=1e4, le=2e11)] | None = None
    rise_time: _Edge | None = None
    response: Annotated[str, one_of("response", "unknown", "gaussian", "flat")] | None = None

    steps: _Several = ()
    step_amplitude: Annotated[Volts, Field(ge=-1e5, le=1e5)] | None = None
    step_amplitude_uncertainty: _Stated = None
    step_rise_time: _Edge | None = None
    step_rise_time_uncertainty: _Stated = None
    step_flatness: _Limit | None = None

    s11: Any = None
    s11_uncertainty: _Stated = None
    s11_k: _Coverage | None = None
    s11_unit: Annotated[str, one_of("unit of S11", "dB", "linear", "VSWR")] | None = None
    port: Annotated[int, Field(ge=1)] | None = None
    r_in: Annotated[float, _above_zero("ohm"), Field(ge=1, le=1e9)] = 50.0
    r_in_tolerance: _Limit | None = None
    vswr: _Vswr = None

    source: Annotated[str, one_of("source", "current", "matched")] = "current"
    source_vswr: _Vswr = None
    chain: _Several = ()
    chain_uncertainty: _Stated = None
    chain_k: _Coverage | None = None
    transfer_impedance: Annotated[float, _above_zero("ohm"), Field(ge=1e-6, le=1e6)] | None = None

    standard: _Stated = None
    voltage: Annotated[Volts, Field(ge=-1e6, le=1e6)] = 4000.0
    pulse: Any = None
    channel: _Label | None = None

    correlation: _Stated = "unknown"
    longest_delay: Annotated[float, _above_zero("s"), Field(ge=1e-10, le=1e-5)] | None = None
    gaps: StrictBool = True
    corrected: StrictBool = False
    trials: _Label | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    sample_rate: Annotated[float, _above_zero("S/s"), Field(ge=1e4, le=1e13)] | None = None
    bits: Annotated[float, _above_zero(""), Field(ge=1, le=32)] | None = None
    range_used: Annotated[float, BeforeValidator(_share), Field(ge=0.001, le=1)] = 0.8

    interpolation: Annotated[str, one_of("interpolation", "pchip", "linear", "cubic")] = "pchip"
    order: Annotated[int, Field(ge=2, le=MAX_ORDER)] = 26
    butterworth_cutoff: Annotated[float, _above_zero("Hz"), Field(ge=1e3, le=1e13)] | None = None
    butterworth_gain: Annotated[float, _above_zero(""), Field(ge=1e-6, le=1e6)] | None = None
    grid_rate: Annotated[float, _above_zero("S/s"), Field(ge=1e4, le=1e14)] | None = None
    window: Annotated[float, _above_zero("s"), Field(ge=1e-9, le=10)] | None = None


def scope_options(path: PathLike | None, overrides: Mapping[str, Any]) -> tuple[ScopeOptions, Origin]:
    """Return a scope file's options, with paths resolved, under those that the caller gives."""
    given = checked_options(overrides, ScopeOptions)
    if path is None:
        return given, Origin()
    if Path(path).suffix.casefold() in (".csv", ".xlsx", ".s1p", ".s2p", ".json"):
        cause = "this is not a scope file (TOML)"
        raise InputError(cause, "Name a .toml file with the keys gain and s11.", file=os.fspath(path))
    job = read_job(path, ScopeOptions)

    def resolved(key: str, written: Any) -> Path:
        if not isinstance(written, str):
            raise job.error(f"{quoted(written)} is not a file's name", "Write it in quotes.", key)
        return job.path(written)

    paths: dict[str, Any] = {
        key: tuple(resolved(key, one) for one in written)
        for key in ("chain", "steps")
        if (written := getattr(job.content, key))
    }
    for key in (*_FILES, *_NUMBERS_OR_FILES):
        written = getattr(job.content, key)
        if written is not None and (key in _FILES or names_file(written)):
            paths[key] = resolved(key, written)
    if job.content.standard is not None and names_own_file(job.content.standard):
        paths["standard"] = resolved("standard", job.content.standard)
    update = paths | {key: getattr(given, key) for key in given.model_fields_set}
    return job.content.model_copy(update=update), job.origin


def names_file(written: object) -> bool:
    """Return whether an option that takes a word, a number or a file holds a file."""
    return not is_number(written) and str(written).strip().casefold() not in CORRELATIONS
