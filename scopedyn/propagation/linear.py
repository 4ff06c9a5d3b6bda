"""The reading of a pulse, with its first-order uncertainty from the data and from the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.propagation.correlation import Errors
from scopedyn.propagation.instrument import BySource, Instrument
from scopedyn.propagation.sensitivity import by_source, metric_weights, root_sum_square
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.metrics import READOUTS, PulseMetrics, measure


@dataclass(frozen=True, eq=False)
class Reading:
    """A pulse through an instrument. Relative values are fractions of the true metrics, in their order."""

    instrument: Instrument
    pulse: Spectrum
    errors: Mapping[str, Errors]
    readouts: tuple[float, float] = READOUTS

    @cached_property
    def true(self) -> PulseMetrics:
        return measure(self.pulse, self.readouts)

    @cached_property
    def outputs(self) -> Mapping[str, tuple[Spectrum, PulseMetrics]]:
        """The recorded pulse and its metrics, under each phase."""
        curves = {
            phase: self.pulse.through(self.instrument.response(phase))
            for phase in self.instrument.bench.phases
        }
        return {phase: (curve, measure(curve, self.readouts)) for phase, curve in curves.items()}

    @cached_property
    def deviations(self) -> Mapping[str, FloatArray]:
        """(reading - true) / true under each phase."""
        return {phase: self.relative(metrics) for phase, (_, metrics) in self.outputs.items()}

    @property
    def deviation(self) -> FloatArray:
        return np.asarray(np.mean(list(self.deviations.values()), axis=0))

    @cached_property
    def gradients(self) -> BySource:
        """The gradient of `deviation` with respect to every calibration point."""
        scale = self.true.values()[:, None, None]
        return {name: gradient / scale for name, gradient in self._gradients(self.readouts).items()}

    @cached_property
    def from_sources(self) -> Mapping[str, FloatArray]:
        return by_source(self.gradients, self.errors)

    @property
    def from_phase(self) -> FloatArray:
        """A rectangular distribution between the phases, and zero where there is one."""
        return np.asarray(np.ptp(list(self.deviations.values()), axis=0) / np.sqrt(12))

    @cached_property
    def from_continuation(self) -> FloatArray:
        """A rectangular distribution as wide as the largest effect of another gain beyond the data."""
        effects = [
            self.relative(measure(self.pulse.through(self.instrument.response(phase, order)), self.readouts))
            - own
            for phase, own in self.deviations.items()
            for order in self.instrument.bench.other_orders
        ]
        return np.asarray(np.max(np.abs(effects), axis=0) / np.sqrt(3))

    def relative(self, metrics: PulseMetrics) -> FloatArray:
        return metrics.values() / self.true.values() - 1

    def band(self, delays: Sequence[float]) -> tuple[FloatArray, FloatArray]:
        """Return the reading at `delays` after its 10 % point, and its standard uncertainty from the data."""
        values = [[curve.at(own.t10 + delay)[0] for delay in delays] for curve, own in self.outputs.values()]
        standard = np.zeros(len(delays))
        step = max(1_000_000 // len(self.instrument.wide_frequency), 2)
        for first in range(0, len(delays) if self.errors else 0, step):
            gradients = self._gradients(delays[first : first + step])
            standard[first : first + step] = root_sum_square(by_source(gradients, self.errors))[2:]
        return np.mean(values, axis=0), standard

    def _gradients(self, delays: Sequence[float]) -> BySource:
        weights = {phase: metric_weights(*output, delays) for phase, output in self.outputs.items()}
        return self.instrument.mean_gradients(weights)
