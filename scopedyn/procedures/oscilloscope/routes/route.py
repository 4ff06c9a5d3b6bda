"""What every route hands on, and what a result says of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from scopedyn.core.response import Gain
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.propagation.doubts import Doubt
from scopedyn.propagation.sensitivity import HIGH_IMPEDANCE

if TYPE_CHECKING:
    from scopedyn.propagation.family import Family
    from scopedyn.propagation.step import Steps

Kind = Literal["data_sheet", "certificate", "step"]


def is_terminated(options: ScopeOptions) -> bool:
    """Return whether the input ends a line, rather than reading a voltage through a high resistance."""
    return options.r_in < HIGH_IMPEDANCE


@dataclass(frozen=True, eq=False)
class Route:
    """How the gain is known. `family` and `step` hold what their routes found it from."""

    kind: Kind = "certificate"
    family: "Family | None" = None
    step: "Steps | None" = None

    @property
    def tabulated(self) -> bool:
        """Whether the gain is a table of measured points, rather than a curve that was derived here."""
        return self.kind == "certificate"


@dataclass(frozen=True, eq=False)
class Known:
    """A route's gain and its phase, what else is unknown of them, and the inputs that it lacks."""

    route: Route
    gain: Gain
    phase: str
    doubts: tuple[Doubt, ...] = ()
    lacking: tuple[str, ...] = ()

    @property
    def bandwidth(self) -> float:
        """The stated or the measured one, or else the end of the data."""
        if self.route.family:
            return self.route.family.sheet.bandwidth
        return self.gain.bandwidth or float(self.gain.frequency[-1])


@dataclass(frozen=True)
class BetterInput:
    """What a lab could add, and the U that would then remain: at best, unless that is `exact`."""

    kind: str
    remedy: str
    expanded_percent: Mapping[str, Any]
    exact: bool


@dataclass(frozen=True)
class RuleOfThumb:
    """The rise time 0.35 / bandwidth, and by how much it would lengthen `metric` if added in squares."""

    rise_time: float
    metric: str
    deviation_percent: float
