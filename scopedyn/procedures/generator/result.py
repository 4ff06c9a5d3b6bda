"""The result of calibrating a generator. Currents are magnitudes in amperes, and times are in seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scopedyn.core.particulars import Particulars
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.procedures.recordings.record import Record
from scopedyn.pulses.metrics import Metric
from scopedyn.pulses.standard import Standard
from scopedyn.uncertainty.evaluation import Evaluation


@dataclass(frozen=True, eq=False)
class Shot:
    """One discharge. `expanded` is the uncertainty of its own readings, behind its `verdicts`."""

    name: str
    group: str
    record: Record
    expanded: Mapping[str, float | None]
    verdicts: Mapping[str, str | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """A metric at one level. `verdict` is the worst of the mean's and each shot's, or None with no limits."""

    label: str
    mean: float
    expanded: float | None
    standard: float | None
    k: float | None
    standard_deviation: float | None
    repeatability: float | None
    reproducibility: float | None
    type_a: float | None
    lowest: float
    highest: float
    nominal: float | None
    lower: float | None
    upper: float | None
    verdict: str | None
    mean_verdict: str | None
    probability: float | None
    incomplete: bool
    budget: Evaluation | None
    metric: Metric = field(metadata=NOT_IN_JSON)
    # The unit in which the budget and the certificate give it, and how many of that make its own.
    display: tuple[str, float] = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False)
class Level:
    voltage: float
    verdict: str | None
    metrics: Mapping[str, Measured]
    shots: tuple[Shot, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GeneratorCalibration(Result):
    """A calibration or, with no `standard`, a study. A `draft` lacks the `missing` details or a budget."""

    procedure = "generator"

    verdict: str | None
    draft: bool
    incomplete: bool
    missing: tuple[str, ...]
    standard: Standard | None
    levels: tuple[Level, ...]
    particulars: Particulars
    _method: tuple[str, ...] = field(metadata=NOT_IN_JSON)
