"""What a layout hands to the writer of a digital certificate. Figures are text, as the pages round it."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Uncertainty:
    expanded: Sequence[str]
    k: Sequence[str]
    coverage: Sequence[str]


@dataclass(frozen=True)
class Conformity:
    verdicts: Sequence[str]
    limits: Sequence["Column"]


@dataclass(frozen=True)
class Column:
    name: str
    values: Sequence[str]
    unit: str
    ref_type: str = ""
    uncertainty: Uncertainty | None = None
    conformity: Conformity | None = None


@dataclass(frozen=True)
class Outcome:
    """One quantity's table. `key` names it for programs."""

    key: str
    name: str
    columns: Sequence[Column]
    notes: str = ""


@dataclass(frozen=True)
class Measurement:
    """The results of one state of the item, whose `status` may be beforeAdjustment or afterAdjustment."""

    name: str
    outcomes: Sequence[Outcome]
    status: str = ""
    state: str = ""


@dataclass(frozen=True)
class Statement:
    name: str
    text: str
    verdict: str | None = None
    rule: str = ""
