"""Which part of which calibration is most worth improving."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.sensitivity import root_sum_square

_EDGES = (0.0, 30e6, 300e6, 1e9, 2e9, 4e9, np.inf)
# A contribution below this fraction prints as zero.
_NEGLIGIBLE = 5e-6


@dataclass(frozen=True)
class Improvement:
    """Halving the uncertainty of `source` over these points takes from_data to `from_data_percent`."""

    source: str
    from_hz: float
    to_hz: float
    from_data_percent: float


def best_improvements(reading: Reading) -> dict[str, Improvement | None]:
    """Return, for each metric, the band where halving the stated uncertainty lowers its own the most."""
    options: list[tuple[str, FloatArray, FloatArray]] = []
    for name, errors in reading.errors.items():
        contributions = errors.contributions(reading.gradients[name])
        for low, high in pairwise(_EDGES):
            inside = (errors.frequency <= high) & ((errors.frequency > low) | (low == 0))
            if inside.any():
                halved = errors.combined(contributions * np.where(inside, 0.5, 1.0))
                total = root_sum_square({**reading.from_sources, name: halved})
                options.append((name, errors.frequency[inside], total))
    found: dict[str, Improvement | None] = dict.fromkeys(reading.metrics.listed)
    for index, metric in enumerate(reading.metrics.names if options else ()):
        name, points, total = options[int(np.argmin([option[2][index] for option in options]))]
        if total[index] < root_sum_square(reading.from_sources)[index] - _NEGLIGIBLE:
            found[metric] = Improvement(name, float(points[0]), float(points[-1]), 100 * float(total[index]))
    return found
