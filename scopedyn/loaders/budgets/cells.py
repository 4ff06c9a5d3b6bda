"""The cells of a budget table that hold more than a number: a distribution, a divisor, a pair of limits."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from scopedyn.core.errors import InputError, quoted
from scopedyn.loaders.budgets.columns import LEVEL, ROOT
from scopedyn.loaders.tables.notation import Notation, looks_numeric, narrow
from scopedyn.loaders.vocabulary import vocabulary, without_k
from scopedyn.loaders.vocabulary.distributions import translated
from scopedyn.uncertainty.distributions import distribution_named

RESOLUTION = "resolution"
_LAST_NUMBER = re.compile(rf"[ ,;(:=/÷]*(?P<number>{ROOT.pattern}|\d[\d.,]*) ?(?:σ|sigma)?[ ,;)]*$", re.I)
_END = r"[\d.,]++(?:e[+-]?\d++)?+ ?[^\s\d/;,+.…-]*+"
_LIMITS = re.compile(rf"\[?([+-] ?{_END}|0) ?(?:/|;|to|bis)? ?([+-]? ?{_END})", re.IGNORECASE)


class Described(NamedTuple):
    """What a cell such as "Normal, k = 2, 95 %" says. `level` is a coverage probability."""

    name: str
    divisor: float | None = None
    level: float | None = None
    dof: float | None = None


@lru_cache(maxsize=256)
def described(cell: str) -> Described:
    """Take a distribution's cell apart.

    >>> described("Rectangular divisor = √4")
    Described(name='Rectangular', divisor=2.0, level=None, dof=None)
    """
    level = level_in(cell[:200])
    name, divisor = without_k(LEVEL.sub("", narrow(cell[:200])))
    name, dof = name.replace("()", ""), None
    while last := _LAST_NUMBER.search(name):
        name, label = _without_label(name[: last.start()])
        number = divisor_in(last["number"])
        if label == "dof":
            dof = number
        elif divisor not in (None, number):
            raise InputError(f"the two divisors in {quoted(cell)} disagree", "Correct one.")
        else:
            divisor = number
    return Described(name.strip(" ,;:("), divisor, level, dof)


def _without_label(text: str) -> tuple[str, str | None]:
    """Split off the last words where they name the number after them."""
    for word in re.finditer(r"\w+", text):
        label = vocabulary("budgets").named(text[word.start() :], ("divisor", "coverage_factor", "dof"))
        if label:
            return text[: word.start()], label
    return text, None


@lru_cache(maxsize=256)
def shape_named(name: str) -> str:
    """Return the distribution that a name stands for, in any of the vocabulary's languages."""
    return RESOLUTION if name.casefold() == RESOLUTION else distribution_named(translated(name))


def level_in(text: str) -> float | None:
    """Return the coverage probability that a text states in percent."""
    found = LEVEL.search(text)
    return float(found[1].replace(",", ".")) / 100 if found else None


@lru_cache(maxsize=256)
def divisor_in(text: str) -> float:
    """Return a divisor that is written as 2, k = 2, √3 or sqrt(3)."""
    rest, k = without_k(text)
    if k and not rest:
        return k
    label, equals, written = narrow(text[:60]).rpartition("=")
    if equals and _without_label(label)[0].strip():
        written = text
    if root := ROOT.fullmatch(written.replace(" ", "")):
        return int(root[1] or 1) * math.sqrt(int(root[2] or root[3]))
    if not looks_numeric(written.strip()):
        raise InputError(f"{quoted(text)} is not a divisor", "Write a number, or a root such as sqrt(3).")
    # No divisor is in the thousands, so 1,732 is no riddle here.
    return Notation().number(written.strip().replace(",", "."))


def limits_in(text: str) -> tuple[str, str] | None:
    """Return the two numbers of a cell such as "+0.7/-0.8 dB", as they are written."""
    if text.replace(".", "", 1).isdigit():
        return None
    plain = narrow(text[:100]).replace("−", "-").replace("–", "-").removesuffix("]")
    plain = re.sub(r", |\.{2,3}|…", ";", plain)
    found = None if looks_numeric(plain) else _LIMITS.fullmatch(plain)
    return (found[1].strip(), found[2].strip()) if found else None


def dof_in(text: str, notation: Notation) -> float:
    """Return degrees of freedom. An empty cell is infinite, and "> 100" is 100."""
    is_word = text.lstrip("+")[:1].isalpha()
    is_infinite = text in ("", "∞", "+∞") or (is_word and vocabulary("budget_rows").named(text, ["infinite"]))
    return math.inf if is_infinite else notation.number(text.lstrip(">≥ "))
