"""What a unit measures. One that is not known is None, and never a plain number."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from scopedyn.core.units import unit_scale
from scopedyn.loaders.vocabulary.terms import data

_PREFIXED = ("Hz", "s", "V", "A", "W", "ohm")
_FACTOR = re.compile(
    r"(?<![a-z])[×x*·] ?10++(?! [^\W\d]{4})\S*|\b10 ?(?:\^|\*\*|[⁻⁺]|[-−]\d\b)\S*"
    r"|(?<=[×x*(\[])1e\+?\d+|(?:\b|(?<=x))1e-\d+"
    r"|(?<=[(\[])(?:0[.,]0*1|1/10+) ?(?:%|dB)(?=[)\]])",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    """A number in this unit, times `scale`, is one in `kind`. A level in dB is against one `reference`.

    `kind` is Hz, s, V, A, W, ohm, "linear", "%", "dB", "deg" or "rad". A level such as dBm has the kind
    "dB", and a reference such as (0.001, "W").
    """

    kind: str
    scale: float = 1.0
    reference: tuple[float, str] | None = None


def _key(text: str) -> str:
    letters = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u")
    return "".join(letter for letter in letters if letter not in " ()[]_.")


@cache
def _spellings() -> dict[str, Unit]:
    return {
        _key(spelling): Unit(row["kind"], row.get("scale", 1.0), tuple(row.get("reference", ())) or None)
        for row in data("units")["unit"]
        for spelling in row["spelt"]
    }


@lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit | None:
    """Return the unit that a text spells, in any of the vocabulary's languages.

    >>> unit_of("mVpp"), unit_of("dBm").reference, unit_of("furlong")
    (Unit(kind='V', scale=0.001, reference=None), (0.001, 'W'), None)
    """
    key = _key(text[:100])
    if key in _spellings():
        return _spellings()[key]
    bare = [key.removesuffix(suffix) for suffix in _suffixes() if key.endswith(suffix)]
    for kind in _PREFIXED:
        for spelling in (key, *(bare if kind in ("V", "A") else ())):
            if spelling and (scale := unit_scale(text if spelling == text.casefold() else spelling, kind)):
                return Unit(kind, scale)
    return None


def factor_in(heading: str) -> str:
    """Return the power of ten by which a heading scales its numbers, as it is written, or "".

    >>> factor_in("U (×10⁻³)"), factor_in("U (0.01 dB)"), factor_in("gain at 10 MHz")
    ('×10⁻³', '0.01 dB', '')
    """
    found = _FACTOR.search(heading[:500])
    return found[0].strip(")]") if found else ""


@cache
def _suffixes() -> tuple[str, ...]:
    return tuple(data("units")["amplitude_suffixes"])
