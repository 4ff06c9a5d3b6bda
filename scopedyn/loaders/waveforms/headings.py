"""What the heading of a column in a text export says: a time, a count, or a channel with its unit."""

import re

from scopedyn.core.units import unit_scale
from scopedyn.loaders.tables.table import Heading

_TIME_WORDS = {"time", "t", "zeit", "temps", "tiempo", "tempo", "czas", "tijd", "tid", "χρόνος", "время"}
_COUNT_WORDS = {"index", "sequence", "sample", "samples", "point", "points", "n", "no", "nr"}
_CURRENT_WORDS = {"current", "i", "strom", "courant", "corriente", "corrente", "prąd"}
_NAMELESS = {"", "ampl", "amplitude", "data", "value", "voltage", "y"} | _CURRENT_WORDS


def time_scale(heading: Heading) -> float | None:
    """Return the factor to seconds, if the heading names a unit of time."""
    spelt = [heading.unit.replace(" ", ""), *heading.words[1:], heading.text]
    return next(filter(None, (unit_scale(text, "s") for text in spelt)), None)


def names_time(heading: Heading) -> bool:
    return bool(time_scale(heading) or (_TIME_WORDS & set(heading.words[:1]) and not electrical(heading)))


def names_count(heading: Heading) -> bool:
    return bool(_COUNT_WORDS & set(heading.words))


def names_current(heading: Heading) -> bool:
    return bool(_CURRENT_WORDS & set(heading.words))


def names_frequency(heading: Heading) -> bool:
    return bool(heading.scale("Hz") or {"frequency", "freq"} & set(heading.words))


def electrical(heading: Heading) -> tuple[str, float] | None:
    """Return "V" or "A" and the factor to it, if the heading names such a unit."""
    spelt = [*re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading.text)[::-1], heading.unit]
    last = re.findall(r"[^\W\d_]+", heading.text)[-1:] if not heading.unit else []
    # The letter of "Channel A" is no ampere, unlike those of "current_A" and "CH1A".
    if last not in (["A"], ["a"]) or names_current(heading) or re.fullmatch(r"CH\dA", heading.text):
        spelt += last
    for text in spelt:
        for unit in ("V", "A"):
            if scale := unit_scale(text.replace(" ", ""), unit):
                return unit, scale
    return None


def channel_name(heading: Heading) -> str:
    """Return the heading without its unit, or "" if it says only what any column of samples holds."""
    name = re.sub(r" *[(\[].*| (in|/) .*|(?<=\d)m?[VA]$|_m?[VA]$", "", heading.text).strip(" :")
    is_unit = name != "A" and (unit_scale(name, "V") or unit_scale(name, "A"))
    return "" if is_unit or name.casefold() in _NAMELESS else name
