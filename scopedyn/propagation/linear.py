"""The reading of a pulse, with its first-order uncertainty from the data and from the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.propagation.correlation import Errors
from scopedyn.propagation.doubts import Doubt, Probe, sizes_of
from scopedyn.propagation.instrument import BySource, Instrument
from scopedyn.propagation.sensitivity import by_source, root_sum_square, weights_of
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.metrics import Measured, Metrics


@dataclass(frozen=True, eq=False)
class Reading:
    """A pulse through an instrument. Relative values are fractions of the true metrics, in their order."""

    instrument: Instrument
    pulse: Spectrum
    errors: Mapping[str, Errors]
    metrics: Metrics
    # The response behind which the pulse counts as true, if its limits include an oscilloscope.
    reference: ComplexArray | None = None

    @cached_property
    def true(self) -> Measured:
        return self.metrics.measure(
            self.pulse if self.reference is None else self.pulse.through(self.reference)
        )

    @cached_property
    def outputs(self) -> Mapping[str, tuple[Spectrum, Measured]]:
        """The recorded pulse and its metrics, under each phase."""
        curves = {
            phase: self.pulse.through(self.instrument.response(phase))
            for phase in self.instrument.bench.phases
        }
        return {phase: (curve, self.metrics.measure(curve)) for phase, curve in curves.items()}

    @cached_property
    def deviations(self) -> Mapping[str, FloatArray]:
        """(reading - true) / true under each phase."""
        return {phase: self.true.relative(measured) for phase, (_, measured) in self.outputs.items()}

    @property
    def deviation(self) -> FloatArray:
        return np.asarray(np.mean(list(self.deviations.values()), axis=0))

    def deviation_under(self, response: ComplexArray) -> FloatArray:
        """Return (reading - true) / true for any response on the bins."""
        return self.true.relative(self.metrics.measure(self.pulse.through(response)))

    @cached_property
    def _weights(self) -> Mapping[str, ComplexArray]:
        return {
            phase: weights_of(curve, measured.gradients()) / self.true.scales[:, None]
            for phase, (curve, measured) in self.outputs.items()
        }

    @cached_property
    def gradients(self) -> BySource:
        """The gradient of `deviation` with respect to every calibration point."""
        return self.instrument.mean_gradients(self._weights)

    @cached_property
    def probe(self) -> Probe:
        weights = np.mean(list(self._weights.values()), axis=0)
        return Probe(
            self.instrument,
            self.pulse,
            self.true,
            weights,
            lambda own: self.deviation_under(own) - self.deviation,
        )

    @cached_property
    def from_sources(self) -> Mapping[str, FloatArray]:
        return by_source(self.gradients, self.errors)

    @cached_property
    def from_doubts(self) -> Mapping[Doubt, FloatArray]:
        readings = [measured for _, measured in self.outputs.values()]
        others = [*self.from_sources.values(), self.from_continuation]
        return sizes_of(self.instrument.bench.doubts, self.probe, readings, others)

    @property
    def from_phase(self) -> FloatArray:
        """A rectangular distribution between the phases, and zero where there is one."""
        return np.asarray(np.ptp(list(self.deviations.values()), axis=0) / np.sqrt(12))

    @cached_property
    def from_continuation(self) -> FloatArray:
        """A rectangular distribution as wide as the largest effect of another gain beyond the data."""
        effects = [
            self.deviation_under(self.instrument.response(phase, order)) - own
            for phase, own in self.deviations.items()
            for order in self.instrument.bench.other_orders
        ]
        return np.asarray(np.max(np.abs(effects), axis=0) / np.sqrt(3))

    def band(self, delays: Sequence[float]) -> tuple[FloatArray, FloatArray]:
        """Return the reading at `delays` after its origin, and its standard uncertainty from the data."""
        values, origins = [], {}
        for phase, (curve, own) in self.outputs.items():
            values.append([curve.at(own.origin + delay)[:2] for delay in delays])
            origins[phase] = weights_of(curve, [own.moves()[self.metrics.origin].time])
        standard, slopes = np.zeros(len(delays)), np.array(values)[..., 1:]
        step = max(1_000_000 // len(self.instrument.wide_frequency), 2)
        for first in range(0, len(delays) if self.errors else 0, step):
            some = slice(first, first + step)
            weights = {
                phase: np.array([curve.terms(own.origin + t) for t in delays[some]])
                + slope[some] * origins[phase]
                for (phase, (curve, own)), slope in zip(self.outputs.items(), slopes, strict=True)
            }
            standard[some] = root_sum_square(by_source(self.instrument.mean_gradients(weights), self.errors))
        return np.mean(values, axis=0)[:, 0], standard
