"""The result of a front end's tolerance analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scopedyn.circuits.tolerances import Selection
from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.core.units import si
from scopedyn.uncertainty.evaluation import Evaluation
from scopedyn.uncertainty.rows import Row


@dataclass(frozen=True)
class Attenuation:
    """In dB. `interval` holds 95 % of the trials."""

    nominal: float
    mean: float
    standard_deviation: float
    interval: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Band:
    """The attenuation across the band, with its standard deviation under each choice of distributions."""

    frequency: FloatArray
    nominal_db: FloatArray
    mean_db: FloatArray
    standard_deviation_db: FloatArray
    all_triangular_db: FloatArray
    all_rectangular_db: FloatArray
    scattering: ComplexArray = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True)
class Influence:
    """A part's largest change of the attenuation, and its `index`: that over the largest of any part."""

    index: float
    group: str
    change_db: float


@dataclass(frozen=True)
class Influences:
    tolerance: Mapping[str, Influence]
    temperature: Mapping[str, Influence]


@dataclass(frozen=True)
class PartSummary:
    """`value` is in SI units. The lives are at the middle temperature and at the part's highest."""

    kind: str
    value: float
    tolerance_percent: float
    distribution: str
    share_percent: float
    advice: str
    q: float | None
    life_hours: float | None
    hottest_life_hours: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrontEndResult(Result):
    """All but `band` holds at `frequency`. `selection` is None unless a target was given."""

    procedure = "front_end"

    name: str
    frequency: float
    attenuation_db: Attenuation
    all_triangular_db: Attenuation
    all_rectangular_db: Attenuation
    influence: Influences
    parts: Mapping[str, PartSummary]
    first_order: Evaluation
    selection: Selection | None
    band: Band
    samples_db: FloatArray = field(metadata=NOT_IN_JSON)

    def as_row(self) -> Row:
        """Return the Monte Carlo's standard deviation, in dB, as a row for a budget."""
        source = f"Front end's tolerances at {si(self.frequency, 'Hz')}"
        return Row(source, self.attenuation_db.standard_deviation, "dB", kind="front_end")
