"""One comparison with a value from outside the package."""

from dataclasses import dataclass, field

from scopedyn.loaders.standards.files import default_standard


def in_words(metric: str) -> str:
    """Return how a check's name calls a discharge's metric."""
    return default_standard().metrics.listed[metric].words


@dataclass(frozen=True)
class Check:
    """`reference` says where `expected` comes from. `tolerance` is absolute, in `unit`."""

    name: str
    reference: str
    expected: float
    obtained: float
    tolerance: float
    unit: str = ""
    passed: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "passed", bool(abs(self.obtained - self.expected) <= self.tolerance))
