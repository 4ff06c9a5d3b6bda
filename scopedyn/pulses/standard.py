"""A standard: its ideal pulse, its metrics and their limits. The files in `standards/` hold the figures."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scopedyn.core.remarks import Remark
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.pulses.metrics import Metrics
from scopedyn.pulses.shapes import IdealPulse


@dataclass(frozen=True)
class Limit:
    """Magnitudes in a metric's unit, for each kilovolt if `per_kv`. A range alone has no `nominal`."""

    nominal: float | None
    lower: float
    upper: float
    per_kv: bool = False

    def at(self, voltage: float) -> "Limit":
        """Return the limit at a charging voltage of either sign."""
        factor = abs(voltage) / 1000 if self.per_kv else 1
        return Limit(self.nominal and self.nominal * factor, self.lower * factor, self.upper * factor)


@dataclass(frozen=True, eq=False)
class Standard:
    """`checked` says how far the limits have been verified. `pulse` is None where no formula is known.

    `unit` is that of its levels. `readouts` are the times of a discharge's later currents, if it has any.
    `method` says in words how its metrics are defined.
    """

    name: str
    checked: str
    readouts: tuple[float, ...]
    limits: Mapping[str, Limit]
    unit: str
    method: Remark = field(metadata=NOT_IN_JSON)
    metrics: Metrics = field(metadata=NOT_IN_JSON)
    pulse: IdealPulse | None = field(metadata=NOT_IN_JSON)

    @property
    def spare(self) -> frozenset[str]:
        """The optional metrics that have no limits."""
        return frozenset(n for n, own in self.metrics.listed.items() if own.optional and n not in self.limits)

    def at(self, voltage: float) -> dict[str, Limit]:
        """Return the limits at a charging voltage of either sign."""
        return {name: limit.at(voltage) for name, limit in self.limits.items()}
