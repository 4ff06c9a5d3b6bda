"""An evenly sampled record."""

from dataclasses import dataclass, field

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.origin import Origin


@dataclass(frozen=True, eq=False)
class Waveform:
    """Samples at the times `start + i * interval`, in seconds. `unit` is "" where the file names none."""

    samples: FloatArray
    interval: float
    start: float = 0.0
    unit: str = ""
    channel: str = ""
    origin: Origin = field(default_factory=Origin)

    @property
    def times(self) -> FloatArray:
        return self.start + self.interval * np.arange(len(self.samples), dtype=float)
