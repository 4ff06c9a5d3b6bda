"""One comparison with a value from outside the package."""

from dataclasses import dataclass, field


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
