"""A standard's limits on the pulse metrics. The figures themselves are in the files in `standards/`."""

from collections.abc import Mapping
from dataclasses import dataclass

from scopedyn.pulses.metrics import READOUTS, readout_name


@dataclass(frozen=True)
class Limit:
    """Magnitudes in seconds or amperes. `nominal` is None where a standard gives only a range."""

    nominal: float | None
    lower: float
    upper: float

    def times(self, factor: float) -> "Limit":
        return Limit(self.nominal and self.nominal * factor, self.lower * factor, self.upper * factor)


@dataclass(frozen=True)
class Standard:
    """Limits by metric, with the currents at 1 kV. `checked` says how far they have been verified."""

    name: str
    checked: str
    readouts: tuple[float, float]
    limits: Mapping[str, Limit]

    def at(self, voltage: float) -> dict[str, Limit]:
        """Return the limits at a charging voltage of either sign."""
        kilovolts = abs(voltage) / 1000
        return {
            name: limit.times(1 if name == "rise_time" else kilovolts) for name, limit in self.limits.items()
        }


def metric_labels(readouts: tuple[float, float] = READOUTS) -> dict[str, str]:
    """Return how a report names each metric. `i30` and `i60` bear the times at which they are read."""
    early, late = (readout_name(delay) for delay in readouts)
    return {"rise_time": "Rise time", "peak": "Peak", "i30": early, "i60": late, "second_peak": "Second peak"}
