"""Statements of conformity (ILAC G8), and the probability of conformance (JCGM 106)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from scopedyn.core.errors import InputError, choice
from scopedyn.uncertainty.distributions import cumulative

VERDICTS = ("pass", "conditional pass", "conditional fail", "fail")
RULES = ("guarded", "simple")


@dataclass(frozen=True)
class Conformity:
    """A verdict with its grounds. Limits and the guard band are in the value's unit; None is no limit."""

    verdict: str
    probability: float
    rule: str
    guard_band: float
    lower: float | None
    upper: float | None


def assess(
    value: float,
    standard: float,
    expanded: float,
    lower: float | None,
    upper: float | None,
    *,
    rule: str = "guarded",
    guard: float = 1.0,
) -> Conformity:
    """Judge a value against its limits. Under the guarded rule, the band is `guard` times `expanded`.

    The probability is that of a normal distribution with the `standard` uncertainty.

    >>> assess(9.9, 0.1, 0.2, None, 10).verdict
    'conditional pass'
    """
    low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not low < high or (lower is None and upper is None):
        raise InputError(
            "the limits leave nothing to judge", "Give a lower limit below an upper one, or one alone."
        )
    if not (math.isfinite(value) and 0 <= standard < math.inf and 0 <= guard * expanded < math.inf):
        raise InputError(
            "the value, its uncertainty or the guard band is negative or not finite", "Correct it."
        )
    rule = choice(rule, RULES, "decision rule")
    band = guard * expanded if rule == "guarded" else 0.0
    # The slack keeps a value that lies on a limit in decimals from falling outside it in binary.
    inside = min(value - low, high - value) + 4 * math.ulp(max(abs(value), band))
    verdict = VERDICTS[(inside < band) + (inside < 0) + (inside < -band)]
    probability = float(inside >= 0)
    if standard:
        # Of two equal forms, this takes the one whose terms are small, and so keeps a far tail's digits.
        near, far = sorted([high - value, value - low])
        probability = cumulative(near / standard) - cumulative(-far / standard)
    return Conformity(verdict, probability, rule, band, lower, upper)


def worst(verdicts: Iterable[str]) -> str:
    """Return the verdict of a whole, from those of its parts."""
    return max(verdicts, key=VERDICTS.index)


def conforms(verdict: str) -> bool:
    """Return whether the measured value lies within its limits, as the exit status reports."""
    return verdict in VERDICTS[:2]


def rule_in_words(rule: str, guard: float = 1.0) -> str:
    """Return the decision rule as a certificate states it."""
    if rule == "simple":
        return (
            "Simple acceptance (ILAC G8): a value within its limits passes, whatever its uncertainty. "
            "On a limit, the risk of a false acceptance is 50 %."
        )
    return (
        f"Guarded acceptance (ILAC G8), with a guard band w = {'' if guard == 1 else f'{guard:g} '}U. "
        "Pass: within the limits by w or more. Conditional pass: within them by less. "
        "Conditional fail: outside them by up to w. Fail: outside them by more."
    )
