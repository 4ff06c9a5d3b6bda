"""The job file of a generator's calibration. docs/generator.md says what each key means."""

from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool

from scopedyn.core.units import positive
from scopedyn.loaders.jobs import Number, Section, Volts, one_of
from scopedyn.loaders.particulars import CertifiedJob, Written
from scopedyn.uncertainty.conformity import RULES

MAX_LEVELS = 100


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


Patterns = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class JobLevel(Section):
    voltage: Annotated[Volts, Field(ge=-1e6, le=1e6)]
    shots: Patterns = ()
    groups: dict[str, Patterns] = Field(default_factory=dict)
    channel: Written | None = None


class GeneratorJob(CertifiedJob):
    standard: str | None = None
    transfer_impedance: Annotated[float, BeforeValidator(partial(positive, unit="ohm", what="the value"))]
    transfer_impedance_uncertainty: Written | None = None
    transfer_impedance_k: Annotated[Number, Field(ge=0.5, le=20)] | None = None
    channel: Written | None = None

    scope: str | None = None
    scope_method: Annotated[str, one_of("method", "propagation", "envelope")] = "propagation"
    scope_pulse: Annotated[str, one_of("pulse", "own", "ideal", "mean")] | None = None
    digitiser: Annotated[str, one_of("source of the digitiser's terms", "records", "paper")] = "records"
    correct: StrictBool = False

    decision_rule: Annotated[str, one_of("decision rule", *RULES)] = "guarded"
    guard_band: Annotated[Number, Field(ge=0, le=10)] = 1.0
    coverage: Annotated[Number, Field(ge=0.5, lt=1)] | None = None

    budgets: dict[str, str] = Field(default_factory=dict)
    levels: Annotated[tuple[JobLevel, ...], Field(min_length=1, max_length=MAX_LEVELS)]
