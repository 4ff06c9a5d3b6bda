"""What is unknown of a chain besides the errors of its calibration points, and how it reaches the metrics."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.metrics import Measured, Metrics

if TYPE_CHECKING:
    from scopedyn.propagation.instrument import Instrument


@dataclass(frozen=True, eq=False)
class Probe:
    """How one pulse's metrics answer to a chain that is not as modelled. All changes are relative ones.

    `pulse` is the true one, as far as it is known, and `measured` has its metrics.
    The metrics change by Re sum(weights * d ln(response))
    to first order, on the instrument's bins. `instead(response)` is the exact change for a whole response.
    """

    instrument: "Instrument"
    pulse: Spectrum
    measured: Measured
    weights: ComplexArray
    instead: Callable[[ComplexArray], FloatArray]

    @property
    def metrics(self) -> Metrics:
        return self.measured.metrics

    @property
    def frequency(self) -> FloatArray:
        return self.instrument.frequency

    def change(self, log_factors: ComplexArray | FloatArray) -> FloatArray:
        """Return each metric's first-order change for a change of ln(response), or for columns of them."""
        return np.asarray((self.weights @ log_factors).real)


@dataclass(frozen=True, eq=False, kw_only=True)
class Doubt:
    """One unknown, independent of the others. It becomes a row of the budget.

    `kind` is its permanent name, `label` the row's, and `remedy` the input that would remove it. It may
    `stand_for` the stated uncertainty of sources such as "gain" or "s11", which a result then does not lack.
    """

    kind: str
    label: str
    remedy: str
    distribution: str = "rectangular"
    stands_for: tuple[str, ...] = ()

    def standard(self, probe: Probe) -> FloatArray:
        """Return each metric's relative standard uncertainty."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Scale(Doubt):
    """A factor on the whole response, anywhere within a relative `limit`."""

    limit: float

    def standard(self, probe: Probe) -> FloatArray:
        return np.asarray(abs(probe.change(np.ones(len(probe.frequency)))) * self.limit / np.sqrt(3))


@dataclass(frozen=True, eq=False, kw_only=True)
class Leap(Doubt):
    """What a metric that leaps adds to its `smooth` uncertainty, on the worst of the `readings`."""

    readings: Sequence[Measured]
    smooth: FloatArray
    kind: str = "leap"
    label: str = "a swing that may or may not leave the band"
    remedy: str = "a wider band to settle in"
    distribution: str = "normal"

    def standard(self, probe: Probe) -> FloatArray:
        scales = abs(probe.measured.scales)
        farthest = np.max([own.leaps(2 * self.smooth * scales) for own in self.readings], axis=0) / scales
        return np.asarray(np.sqrt(np.fmax((farthest / 2) ** 2 - self.smooth**2, 0.0)))


def sizes_of(
    doubts: Iterable[Doubt], probe: Probe, readings: Sequence[Measured], others: Sequence[FloatArray]
) -> dict[Doubt, FloatArray]:
    """Return each doubt's relative standard uncertainty, and that of a leap under them and `others`."""
    sizes = {doubt: doubt.standard(probe) for doubt in doubts}
    if probe.metrics.leaping:
        parts = [np.zeros(len(probe.metrics.present)), *others, *sizes.values()]
        leap = Leap(readings=readings, smooth=np.linalg.norm(parts, axis=0))
        sizes[leap] = leap.standard(probe)
    return sizes
