"""The job file of a generator's calibration. docs/generator.md says what each key means."""

import re
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool

from scopedyn.core.errors import choice
from scopedyn.core.units import positive
from scopedyn.loaders.jobs import Number, Section, Volts, one_of
from scopedyn.loaders.particulars import CertifiedJob, Reason, Written
from scopedyn.loaders.standards.ratio import ratio_of
from scopedyn.uncertainty.conformity import RULES

MAX_LEVELS = 100
AS_FOUND, AS_LEFT = STAGES = ("as found", "as left")


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _stage(given: Any) -> str:
    return choice(re.sub("[-_]", " ", str(given)), STAGES, "stage")


Patterns = Annotated[tuple[str, ...], BeforeValidator(_listed)]
_Voltage = Annotated[Volts, Field(ge=-1e6, le=1e6)]
_Factor = Annotated[Number, Field(ge=0.5, le=20)] | None


class Setup(Section):
    """What a job states for all levels, and a level for itself."""

    transfer_impedance: (
        Annotated[float, BeforeValidator(partial(positive, unit="ohm", what="the value"))] | None
    ) = None
    transfer_impedance_uncertainty: Written | None = None
    transfer_impedance_k: _Factor = None
    ratio: Annotated[float, BeforeValidator(ratio_of)] | None = None
    ratio_uncertainty: Written | None = None
    ratio_k: _Factor = None
    measured_voltage_uncertainty: Written | None = None
    measured_voltage_k: _Factor = None
    channel: Written | None = None
    scope: str | None = None


class JobLevel(Setup):
    voltage: _Voltage
    stage: Annotated[str, BeforeValidator(_stage)] | None = None
    measured_voltage: Annotated[tuple[_Voltage, ...], BeforeValidator(_listed)] = ()
    shots: Patterns = ()
    groups: dict[str, Patterns] = Field(default_factory=dict)
    set_aside: dict[str, Reason] = Field(default_factory=dict)


class JobBudget(Section):
    file: str
    sheet: Written | None = None


class GeneratorJob(CertifiedJob, Setup):
    GAPS = (
        *CertifiedJob.GAPS,
        "oscilloscope",
        "transfer_impedance",
        "ratio",
        "incomplete_budget",
        "not_remeasured",
    )

    standard: str | None = None
    scope_method: Annotated[str, one_of("method", "propagation", "envelope")] = "propagation"
    scope_pulse: Annotated[str, one_of("pulse", "own", "ideal", "mean")] | None = None
    digitiser: Annotated[str, one_of("source of the digitiser's terms", "records", "paper")] = "records"
    correct: StrictBool = False

    decision_rule: Annotated[str, one_of("decision rule", *RULES)] = "guarded"
    guard_band: Annotated[Number, Field(ge=0, le=10)] = 1.0
    coverage: Annotated[Number, Field(ge=0.5, lt=1)] | None = None

    budgets: dict[
        str, Annotated[JobBudget, BeforeValidator(lambda own: {"file": own} if isinstance(own, str) else own)]
    ] = Field(default_factory=dict)
    cmc: dict[str, Written] = Field(default_factory=dict)
    levels: Annotated[tuple[JobLevel, ...], Field(min_length=1, max_length=MAX_LEVELS)]
