"""An evenly sampled record."""

import math
from dataclasses import dataclass, field

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin


@dataclass(frozen=True, eq=False)
class Waveform:
    """Samples at the times `start + i * interval`, in seconds. `unit` is "" where the file names none.

    `segment` counts from 1 in a file of several acquisitions. `limits` are the ends of the digitiser's
    range, where they are known. An `envelope` holds minima and maxima in place of samples.
    """

    samples: FloatArray
    interval: float
    start: float = 0.0
    unit: str = ""
    channel: str = ""
    origin: Origin = field(default_factory=Origin)
    segment: int | None = None
    limits: tuple[float, float] | None = None
    envelope: bool = False

    def __post_init__(self) -> None:
        samples = np.asarray(self.samples)
        if samples.ndim != 1 or len(samples) < 2 or samples.dtype.kind not in "fiu":
            cause = (
                f"a record needs one row of two or more real samples, not an array of shape {samples.shape}"
            )
            raise self.error(cause, "Check that the record was saved whole.")
        if not np.isfinite(samples).all():
            cause = f"sample {np.argmin(np.isfinite(samples)) + 1:,} is not a finite number"
            raise self.error(cause, "Record the pulse again, wholly on the screen.")
        if not (1e-18 < self.interval < 1e9 and math.isfinite(self.start)):
            cause = f"samples {self.interval:g} s apart from {self.start:g} s make no time axis"
            raise self.error(cause, "Check that the record was saved whole, with its times in seconds.")
        object.__setattr__(self, "samples", samples.astype(float, copy=False))

    @property
    def times(self) -> FloatArray:
        return self.start + self.interval * np.arange(len(self.samples), dtype=float)

    @property
    def part(self) -> str:
        """Which of its file's records this is, such as "CH2, segment 3"."""
        channel = f"channel {self.channel}" if self.channel.isdigit() else self.channel
        return ", ".join(filter(None, [channel, f"segment {self.segment}" if self.segment else ""]))

    def error(self, cause: str, remedy: str) -> InputError:
        """Return an error that names this record."""
        return InputError(cause, remedy, file=self.origin.name, key=self.part)
