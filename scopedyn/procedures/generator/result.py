"""The result of calibrating a generator. Levels are magnitudes in amperes or volts, and times are seconds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from scopedyn.core.particulars import Gap, Particulars
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.core.units import si
from scopedyn.procedures.recordings.record import Record
from scopedyn.pulses.metrics import Metric
from scopedyn.pulses.standard import Standard
from scopedyn.uncertainty.conformity import worst
from scopedyn.uncertainty.evaluation import Evaluation

# The name of the DC output voltage among a level's metrics, and in [cmc].
VOLTAGE = "measured_voltage"


@dataclass(frozen=True, eq=False)
class Shot:
    """One pulse. `expanded` is the uncertainty of its own readings, behind its `verdicts`."""

    name: str
    group: str
    record: Record
    expanded: Mapping[str, float | None]
    verdicts: Mapping[str, str | None]


@dataclass(frozen=True)
class SetAside:
    """A shot that counts for nothing, and why. It has no `metrics` if it cannot be measured."""

    name: str
    reason: str
    metrics: Mapping[str, float | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """A metric at one level. `verdict` is the worst of the mean's and each shot's, or None with no limits.

    Figures are in `unit`, and the budget and the certificate in `shown_in`. Where the budget gives less than
    the `cmc`, `expanded` and `standard` are raised to it, and are `at_cmc`. `standing` is that of the limits.
    """

    label: str
    unit: str
    shown_in: str
    mean: float
    expanded: float | None
    standard: float | None
    k: float | None
    cmc: float | None
    at_cmc: bool
    standard_deviation: float | None
    repeatability: float | None
    reproducibility: float | None
    type_a: float | None
    lowest: float
    highest: float
    nominal: float | None
    lower: float | None
    upper: float | None
    standing: str | None
    verdict: str | None
    mean_verdict: str | None
    probability: float | None
    incomplete: bool
    budget: Evaluation | None
    metric: Metric = field(metadata=NOT_IN_JSON)
    # How many of `shown_in` make one `unit`.
    scale: float = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class Level:
    """One setting of the generator, with the `scope` and the factor that its shots were recorded through."""

    name: str
    voltage: float
    stage: str | None
    verdict: str | None
    metrics: Mapping[str, Measured]
    measured_voltage: Measured | None
    shots: tuple[Shot, ...]
    set_aside: tuple[SetAside, ...]
    scope: str | None
    transfer_impedance: float | None
    ratio: float | None

    @property
    def quantities(self) -> dict[str, Measured]:
        """The metrics and, if it was measured, the DC output voltage."""
        return dict(self.metrics) | ({VOLTAGE: self.measured_voltage} if self.measured_voltage else {})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GeneratorCalibration(Result):
    """A calibration or, with no `standard`, a study. `verdict` is that of the last stage.

    A `draft` lacks the `missing` details, or has `gaps` that the job does not accept.
    """

    procedure = "generator"

    verdict: str | None
    verdict_as_found: str | None
    draft: bool
    incomplete: bool
    missing: tuple[str, ...]
    gaps: tuple[Gap, ...]
    standard: Standard | None
    levels: tuple[Level, ...]
    particulars: Particulars
    # What was measured, also in a study, and the pulse that each scope was evaluated on, by its name.
    _definitions: Standard = field(metadata=NOT_IN_JSON)
    _scope_pulses: Mapping[str, str] = field(metadata=NOT_IN_JSON)


def level_name(voltage: float) -> str:
    return ("+" if voltage > 0 else "−") + si(abs(voltage), "V")


def at_stage(levels: Iterable[Level], stage: str | None) -> list[Level]:
    """Return the levels of a stage. One that names none counts in each."""
    return [level for level in levels if level.stage in (stage, None)]


def last_stage(levels: Iterable[Level]) -> str | None:
    # "as found" comes before "as left" in the alphabet too.
    return max((level.stage for level in levels if level.stage), default=None)


def verdict_of(verdicts: Iterable[str | None]) -> str | None:
    """Return the worst of some verdicts, or None if nothing was judged."""
    given = [verdict for verdict in verdicts if verdict]
    return worst(given) if given else None
