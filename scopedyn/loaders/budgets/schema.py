"""The keys of a budget in TOML."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictInt

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import quantity
from scopedyn.loaders.jobs import Number, Section, one_of
from scopedyn.uncertainty.conformity import RULES


def _as_given(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{quoted(value)} is not a number", 'Write a number, or a text such as "25 ps".')
    return value if isinstance(value, str) else quantity(value, "")


def _as_dof(value: Any) -> float | None:
    return None if value in (math.inf, "inf", "∞", "infinite") else quantity(value, "")


def _as_readings(value: object) -> object:
    if not isinstance(value, str | list):
        raise InputError(f"{quoted(value)} are no readings", "Give a list of numbers, or a file's name.")
    return value if isinstance(value, str) else [quantity(reading, "") for reading in value]


Given = Annotated[float | str, BeforeValidator(_as_given)]
Readings = Annotated[tuple[float, ...] | str, BeforeValidator(_as_readings)]


class Input(Section):
    """One row. Which keys belong together is checked when the row is built."""

    source: str = ""
    note: str = ""
    value: Given | None = None
    unit: str = ""
    sensitivity: Given | None = None
    relative: bool = False

    distribution: str | None = None
    standard_uncertainty: Given | None = None
    expanded_uncertainty: Given | None = None
    half_width: Given | None = None
    limits: tuple[Given, ...] | None = None
    resolution: Given | None = None
    reflections: tuple[Number, ...] | None = None
    percent_of_reading: Number | None = None
    percent_of_range: Number | None = None
    range: Given | None = None
    k: Number | None = None
    coverage: Number | None = None
    dof: Annotated[float | None, BeforeValidator(_as_dof)] = None

    readings: Readings | None = None
    column: StrictInt | str | None = None
    sheet: str | None = None
    averaged: Annotated[StrictInt, Field(le=10**9)] | None = None

    budget: str | None = None
    input: str | None = None
    model: str | None = None
    scope: str | None = None
    metric: str = ""
    method: str = ""


def _as_input(value: object) -> object:
    """Take a bare number for an exact constant."""
    return value if isinstance(value, dict) else {"value": value}


class Measurand(Section):
    name: str = ""
    unit: str | None = None
    model: str | None = None
    estimate: Given | None = None
    power: bool | None = None
    table: str | None = None
    sheet: str | None = None


class Correlation(Section):
    inputs: tuple[str, ...]
    coefficient: Number | None = None


class Limits(Section):
    lower: Given | None = None
    upper: Given | None = None
    decision_rule: Annotated[str, one_of("decision rule", *RULES)] = "guarded"
    guard_band: Annotated[Number, Field(ge=0, le=100)] = 1.0


class Settings(Section):
    k: Annotated[Number, Field(gt=0, le=1000)] | None = None
    coverage: Number | None = None
    trials: Given | None = None
    seed: Annotated[StrictInt, Field(ge=0)] = 0
    digits: Annotated[StrictInt, Field(ge=1, le=4)] = 2


class BudgetJob(Section):
    measurand: Measurand = Measurand()
    inputs: dict[str, Annotated[Input, BeforeValidator(_as_input)]] = Field(default_factory=dict)
    correlations: tuple[Correlation, ...] = ()
    conformity: Limits | None = None
    settings: Settings = Settings()
