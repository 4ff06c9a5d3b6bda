"""What every route hands on, and what a result says of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["data_sheet", "certificate", "step"]


@dataclass(frozen=True, eq=False)
class Route:
    """How the gain is known. `family` and `step` hold what their routes found it from."""

    kind: Kind = "certificate"
    family: Any = None
    step: Any = None

    @property
    def tabulated(self) -> bool:
        """Whether the gain is a table of measured points, rather than a curve that was derived here."""
        return self.kind == "certificate"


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
