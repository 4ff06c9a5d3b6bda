"""The result of characterising an oscilloscope. A field typed `ByMetric` has a value for each metric."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.fitting.designs import Fit
from scopedyn.propagation.advice import Improvement
from scopedyn.propagation.chain import FlatnessBand
from scopedyn.propagation.linear import Reading
from scopedyn.pulses.metrics import METRICS

ByMetric = Mapping[str, float]
MaybeByMetric = Mapping[str, float | None]


def by_metric(values: FloatArray) -> dict[str, Any]:
    """Return values in the order of the metrics by name, with None for NaN."""
    return {
        name: None if np.isnan(value) else float(value) for name, value in zip(METRICS, values, strict=True)
    }


def in_percent(fractions: FloatArray) -> dict[str, Any]:
    return by_metric(100 * fractions)


@dataclass(frozen=True)
class EnvelopeTable:
    """Baran and Sroka's rows as standard uncertainties, and their total with k = 2."""

    components_percent: Mapping[str, MaybeByMetric]
    expanded_percent: ByMetric
    incomplete: bool


@dataclass(frozen=True)
class MonteCarlo:
    """The nonlinear model's deviation. `validated` is None where too few trials ran to tell."""

    trials: int
    seed: int
    settled: bool | None
    deviation_percent: ByMetric
    from_data_percent: ByMetric
    interval_percent: Mapping[str, tuple[float, float]]
    validated: Mapping[str, bool | None]


@dataclass(frozen=True)
class Propagation:
    """The deviation, the standard uncertainties around it, and the expanded uncertainty with k = 2."""

    phase: str
    correlation: Mapping[str, str]
    reading: ByMetric
    deviation_percent: ByMetric
    deviation_by_phase_percent: Mapping[str, ByMetric]
    from_data_percent: MaybeByMetric
    from_sources_percent: Mapping[str, ByMetric]
    from_model_percent: ByMetric
    from_phase_percent: ByMetric
    from_continuation_percent: ByMetric
    expanded_percent: ByMetric
    corrected: bool
    incomplete: bool
    missing: tuple[str, ...]
    improvements: Mapping[str, Improvement | None]
    monte_carlo: MonteCarlo | None


@dataclass(frozen=True)
class Digitiser:
    """Standard uncertainties beside the totals, where the sample rate and the bits are given."""

    sampling_percent: MaybeByMetric
    quantisation_percent: MaybeByMetric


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
    bandwidth: float | None
    polarity: int
    pulse_unit: str
    readouts: tuple[float, float]
    nominal: ByMetric
    propagation: Propagation
    envelope: EnvelopeTable
    digitiser: Digitiser
    fits: Mapping[str, Fit]
    chain: Chain | None
    # By source: "gain" (of ln gain), "phase" (radians), "s11" (real, imaginary), "chain 1" (ln |S21|, radians).
    sensitivities: Mapping[str, Sensitivity] = field(metadata=NOT_IN_JSON)
    _reading: Reading = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """Several oscilloscopes or channels, each characterised by itself."""

    procedure = "comparison"

    scopes: tuple[Characterisation, ...]
