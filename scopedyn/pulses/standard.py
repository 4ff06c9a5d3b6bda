"""A standard: its ideal pulse, its metrics and their limits. The files in `standards/` hold the figures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.remarks import Remark
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.core.units import si
from scopedyn.pulses.metrics import Metrics
from scopedyn.pulses.shapes import IdealPulse, bessel

# How far a limit has been verified, and the words for that.
STANDINGS = {
    "standard": "checked against the standard's own text",
    "two_sources": "from two secondary sources",
    "one_source": "from one secondary source",
    "unverified": "unverified",
    "own": "entered by the laboratory",
}


@dataclass(frozen=True)
class Limit:
    """Magnitudes in a metric's unit, for each kilovolt if `per_kv`. A range alone has no `nominal`.

    A one-sided limit has no `lower`, or no `upper`. `levels` has the limits that a table gives for single
    charging voltages, which go before the general one. `standing` is a key of `STANDINGS`.
    """

    nominal: float | None
    lower: float | None
    upper: float | None
    per_kv: bool = False
    standing: str = "own"
    levels: Mapping[float, "Limit"] = field(default_factory=dict)

    def at(self, voltage: float) -> "Limit | None":
        """Return the limit at a charging voltage of either sign, or None if it has none there."""
        own = next((own for level, own in self.levels.items() if math.isclose(level, abs(voltage))), self)
        if own.lower is own.upper is None:
            return None
        factor = abs(voltage) / 1000 if own.per_kv else 1
        nominal, lower, upper = (value and value * factor for value in (own.nominal, own.lower, own.upper))
        return replace(own, nominal=nominal, lower=lower, upper=upper, per_kv=False, levels={})


@dataclass(frozen=True)
class Words:
    """What reports call things: a `generator` makes `shot`s, and the metrics describe what is `measured`."""

    generator: str = "generator"
    shot: str = "pulse"
    measured: str = "the pulse's waveform"


@dataclass(frozen=True, eq=False)
class Standard:
    """`checked` says how far the limits have been verified. `pulse` is None where no formula is known.

    `unit` is that of its levels. `readouts` are the times of a discharge's later currents, if it has any.
    `method` says in words how its metrics are defined, and `not_measured` what else the standard asks for.
    `voltage` limits the generator's DC output. `bandwidth` is the least that an oscilloscope should have.
    `limits_bandwidth` is that of the oscilloscope which the limits include, if they include one.
    Gain data should start below `gain_from`. The usual settings are `levels`, each with `shots` records.
    A setting below `least_voltage` is taken for a slip of its unit.
    """

    name: str
    checked: str
    readouts: tuple[float, ...]
    limits: Mapping[str, Limit]
    unit: str
    method: Remark = field(metadata=NOT_IN_JSON)
    metrics: Metrics = field(metadata=NOT_IN_JSON)
    pulse: IdealPulse | None = field(metadata=NOT_IN_JSON)
    words: Words = Words()
    not_measured: tuple[str, ...] = ()
    voltage: Limit | None = None
    bandwidth: float | None = None
    limits_bandwidth: float | None = None
    gain_from: float | None = None
    levels: tuple[float, ...] = ()
    shots: int = 1
    least_voltage: float = 0.0

    @property
    def spare(self) -> frozenset[str]:
        """The optional metrics that have no limits."""
        return frozenset(n for n, own in self.metrics.listed.items() if own.optional and n not in self.limits)

    @property
    def probe(self) -> tuple[Remark, ...]:
        """What must be said of a divider or probe, which all but a discharge into its target needs."""
        what = "a divider or probe" if self.unit == "V" else "a current probe or sensor"
        text = (
            f"The frequency response of {what} is not modelled, and is in no uncertainty unless it was"
            " calibrated with the oscilloscope, is given as its chain, or has a row of its own in a budget."
        )
        return () if self.readouts else (Remark("probe", text),)

    def at(self, voltage: float) -> dict[str, Limit]:
        """Return the limits that hold at a charging voltage of either sign."""
        return {name: own for name, limit in self.limits.items() if (own := limit.at(voltage))}

    def seen_at(self, frequency: FloatArray) -> ComplexArray | None:
        """Return the response of the oscilloscope that the limits include, if they include one."""
        return bessel(frequency, self.limits_bandwidth) if self.limits_bandwidth else None

    def check_correctable(self) -> None:
        """Refuse to remove the oscilloscope from records whose limits include it."""
        if self.limits_bandwidth:
            band = si(self.limits_bandwidth, "Hz")
            raise InputError(
                f"the limits of {self.name} include an oscilloscope of {band}, so no record may be corrected",
                f"Judge the records as they were recorded at {band}, or use limits for the full bandwidth.",
            )
