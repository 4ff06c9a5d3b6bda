"""The result of characterising an oscilloscope."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any

from scopedyn.core.arrays import FloatArray
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.fitting.designs import Fit
from scopedyn.procedures.oscilloscope.routes.route import BetterInput, Route, RuleOfThumb
from scopedyn.propagation.advice import Improvement
from scopedyn.propagation.chain import FlatnessBand
from scopedyn.propagation.linear import Reading
from scopedyn.pulses.discharge import SecondPeak
from scopedyn.pulses.standard import Standard

# A float for each metric, or None for one that was not evaluated.
ByMetric = Mapping[str, Any]


def without(value: Any, metrics: Collection[str]) -> Any:
    """Return a part of a result with no entry for these metrics."""
    if isinstance(value, Mapping):
        return {key: without(item, metrics) for key, item in value.items() if key not in metrics}
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{name: without(item, metrics) for name, item in vars(value).items()})
    return value


@dataclass(frozen=True)
class EnvelopeTable:
    """Baran and Sroka's rows as standard uncertainties, and their total with k = 2."""

    components_percent: Mapping[str, ByMetric]
    expanded_percent: ByMetric
    incomplete: bool


@dataclass(frozen=True)
class MonteCarlo:
    """The nonlinear model's deviation. `validated` is None where too few trials ran to tell."""

    trials: int
    redrawn: bool  # Whether some trials' errors left no edge to measure.
    seed: int
    settled: bool | None
    deviation_percent: ByMetric
    from_data_percent: ByMetric
    interval_percent: Mapping[str, tuple[float, float]]
    validated: Mapping[str, bool | None]


@dataclass(frozen=True)
class Unknown:
    """A further part of `from_model_percent`, and what would remove it."""

    label: str
    distribution: str
    remedy: str
    standard_percent: ByMetric


@dataclass(frozen=True)
class Propagation:
    """The deviation, the standard uncertainties around it, and the expanded uncertainty with k = 2."""

    phase: str
    correlation: Mapping[str, str]
    reading: ByMetric
    deviation_percent: ByMetric
    deviation_by_phase_percent: Mapping[str, ByMetric]
    from_data_percent: ByMetric
    from_sources_percent: Mapping[str, ByMetric]
    from_model_percent: ByMetric
    from_phase_percent: ByMetric
    from_continuation_percent: ByMetric
    unknowns: Mapping[str, Unknown]
    expanded_percent: ByMetric
    corrected: bool
    incomplete: bool
    missing: tuple[str, ...]
    improvements: Mapping[str, Improvement | None]
    # What `expanded_percent` would be with stationary errors, where their correlation is unknown.
    if_stationary_percent: ByMetric | None
    monte_carlo: MonteCarlo | None


@dataclass(frozen=True)
class Digitiser:
    """Standard uncertainties beside the totals, where the sample rate and the bits are given."""

    sampling_percent: ByMetric
    quantisation_percent: ByMetric


@dataclass(frozen=True)
class Chain:
    transfer_impedance: float
    flatness: tuple[FlatnessBand, ...]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The gradient of each metric's deviation, and gradient times uncertainty, by (part, point)."""

    frequency: FloatArray
    gradient: Mapping[str, FloatArray]
    contribution: Mapping[str, FloatArray] | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Characterisation(Result):
    """How an oscilloscope changes a pulse's metrics. `nominal` has the true ones, as magnitudes."""

    procedure = "oscilloscope"

    name: str
    # How the gain is known: "data_sheet", "certificate" or "step".
    route: str
    bandwidth: float | None
    polarity: int
    pulse_unit: str
    readouts: tuple[float, ...]
    # The bandwidth behind which the pulse counts as true, if its limits include an oscilloscope.
    limits_bandwidth: float | None
    nominal: ByMetric
    propagation: Propagation
    # What would shrink U, the most telling first.
    better_inputs: tuple[BetterInput, ...]
    rule_of_thumb: RuleOfThumb | None
    envelope: EnvelopeTable
    digitiser: Digitiser
    # The figures of each optional metric that has no limits, which the tables above leave out.
    optional: Mapping[str, Mapping[str, Any]]
    second_peak: SecondPeak | None
    # A data sheet has no points to fit.
    fits: Mapping[str, Fit]
    chain: Chain | None
    # By source: "gain" (ln gain), "phase" (radians), "s11" (real, imaginary), "chain 1" (ln |S21|, radians).
    sensitivities: Mapping[str, Sensitivity] = field(metadata=NOT_IN_JSON)
    _reading: Reading = field(metadata=NOT_IN_JSON)
    _standard: Standard = field(metadata=NOT_IN_JSON)
    _route: Route = field(metadata=NOT_IN_JSON)

    @property
    def metrics(self) -> tuple[str, ...]:
        """The metrics that the pulse has, less the optional ones. A recorded one may end before some."""
        return tuple(name for name in self._reading.metrics.names if name not in self._standard.spare)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """Several oscilloscopes or channels, each characterised by itself."""

    procedure = "comparison"

    scopes: tuple[Characterisation, ...]
