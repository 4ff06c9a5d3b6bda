"""The units of a budget's rows: absolute ones of any kind, and relative ones such as %, ppm and dB."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import quantity, split_quantity, unit_scale

# A mismatch limit, which is twice as large in a budget of power.
OF_AMPLITUDE = "% of amplitude"
Dimension = frozenset[tuple[str, float]]

_FRACTIONS = {"%": 1e-2, "percent": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9, "relative": 1.0}
_ELECTRICAL = ("s", "V", "A", "ohm", "Hz", "F", "H")
# dB per kelvin or per decade is a slope, but dB/m is an antenna factor. A dbar is a pressure.
_LEVEL = re.compile(r"(?:db(?!ar)|decibels?|dezibel)(/m|(?! ?/).*)", re.IGNORECASE)
_WATT = re.compile(
    r"(?:[fpnuµμmkg]|milli|micro|kilo)?w(?:atts?)?(?: ?/ ?(?:[kmg]?hz|[cm]?m(?:²|\^?2)))?", re.I
)
_AMPLITUDE = re.compile(r"|/m|fs|[uµμ]|[pnuµμmk]?(?:v|a|t|s|pa|ω|ohms?)(?:/m)?", re.IGNORECASE)
_CELSIUS = re.compile(r"[°º] ?C|℃|deg ?C|celsius", re.IGNORECASE)
# Names with small powers only, as pint would work out 9**9**9.
_FACTOR = r"(?:1|[^\W\d_²³][^\W\d]{0,20}|°)(?:(?:\^|\*\*)-?\d(?:\.5)?)?"
_COMPOUND = re.compile(rf"\(?{_FACTOR}\)?(?:(?: ?[*/·] ?| )\(?{_FACTOR}\)?){{0,6}}")


@dataclass(frozen=True)
class Amount:
    """A number with its unit."""

    value: float
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.value:.10g} {self.unit}".strip()


def amount(given: float | str | Amount, unit: str = "") -> Amount:
    """Return a number, or a text such as "25 ps", as a finite amount. A bare number takes `unit`."""
    if isinstance(given, Amount):
        return Amount(quantity(given.value, ""), given.unit)
    if not isinstance(given, str):
        plain = type(given) is float and math.isfinite(given)
        return Amount(given if plain else quantity(given, ""), unit)
    value, written = split_quantity(given)
    return Amount(quantity(value, ""), written or unit)


def is_level(unit: str) -> bool:
    """Return whether a unit is dB, or a level in dB above any reference, such as dBm, dBΩ or dB(µV/m)."""
    return bool(_LEVEL.fullmatch(unit))


def is_power(unit: str) -> bool:
    """Return whether a unit is one of power or its density, or a level above one."""
    if not is_level(unit):
        return bool(_WATT.fullmatch(unit))
    return bool(_WATT.fullmatch(re.sub(r"^[mM]0?(?= ?/|$)", "mW", _reference(unit))))


def _reference(level: str) -> str:
    """Return what a level is above: "µV" for dBµV, dB(µV) or dB re 1 µV."""
    return re.sub(r"^(re\.? ?)?1? ?", "", _LEVEL.sub(r"\1", level).strip(" ()[]"))


def is_understood(unit: str) -> bool:
    """Return whether a unit is known to be linear or, for a level, to be of an amplitude or of a power."""
    if is_level(unit):
        return is_power(unit) or bool(_AMPLITUDE.fullmatch(_reference(unit)))
    known = not unit or any(unit_scale(unit, base) for base in _ELECTRICAL) or is_power(unit)
    return known or in_si(unit)[1] != {(unit, 1.0)}


@lru_cache(maxsize=256)
def fraction(unit: str, power: bool = False) -> float | None:
    """Return the fraction that one of a relative unit stands for, to first order, or None for other units."""
    if is_level(unit):
        return math.log(10) / (10 if power else 20)
    if unit == OF_AMPLITUDE:
        return 0.02 if power else 0.01
    above, slash, below = unit.partition("/")
    return _electrical_scale(above, below) if slash else _FRACTIONS.get(unit.casefold())


@lru_cache(maxsize=256)
def scale(unit: str, to: str) -> float | None:
    """Return the factor between two absolute units, or None if they measure different things."""
    if unit == to or all(text == "K" or _CELSIUS.fullmatch(text) for text in (unit, to)):
        return 1.0
    if not (unit and to):
        return None
    known = _electrical_scale(unit, to)
    if known:
        return known
    (size, kind), (target, wanted) = in_si(unit), in_si(to)
    return size / target if kind == wanted else None


def _electrical_scale(unit: str, to: str) -> float | None:
    """Convert without pint, which is slow to load and minds the letter case."""
    for base in _ELECTRICAL:
        size, target = unit_scale(unit, base), unit_scale(to, base)
        if size and target and not re.search(r"(?i:mega|milli)|\bPa\b", f"{unit} {to}"):
            for text in {unit, to} & {"MV", "MA", "MS", "MF", "MH", "mHz"}:
                remedy = "Write the prefix out, as in millivolt or megavolt, or use another."
                raise InputError(f"the unit {quoted(text)} could mean milli or mega", remedy)
            return float(f"{size / target:.1e}")
    return None


def conversion(unit: str, to: str, about: Amount | None = None, power: bool = False) -> float:
    """Return the factor that turns a deviation in `unit` into one in `to`. Relative units refer to `about`.

    >>> conversion("%", "ps", Amount(0.8, "ns"))
    8.0
    """
    if unit == to:
        return 1.0
    own, target = fraction(unit, power), fraction(to, power)
    if own and target:
        return own / target
    if not (own or target):
        return _scale(unit, to)
    if about is None or about.value == 0 or fraction(about.unit):
        raise InputError(
            f"{named(unit)} can be turned into {named(to)} only about an absolute, non-zero estimate",
            'Give the estimate with its unit, such as "800 ps", or make every row relative, or none.',
        )
    if own:
        return own * (about.value * _scale(about.unit, to))
    return _scale(unit, about.unit) / about.value / (target or 1)


def _scale(unit: str, to: str) -> float:
    factor = scale(unit, to)
    if factor is None:
        raise InputError(
            f"{named(unit)} cannot be turned into {named(to)}",
            'Correct the unit, or give a sensitivity with its own unit, such as "2 ps/K".',
        )
    return factor


def expressed(given: Amount, unit: str) -> float:
    """Return a value, rather than a deviation, in `unit`. Scales with different zeros are refused."""
    if given.unit == unit:
        return given.value
    if any(is_level(text) or _CELSIUS.fullmatch(text) for text in (given.unit, unit)):
        if given.unit.casefold() == unit.casefold() or all(map(_CELSIUS.fullmatch, (given.unit, unit))):
            return given.value
    elif bool(fraction(given.unit)) == bool(fraction(unit)) and (fraction(unit) or scale(given.unit, unit)):
        return float(f"{given.value * conversion(given.unit, unit):.15g}")
    raise InputError(f"{quoted(given)} cannot be written as {named(unit)}", "Give both in the same unit.")


def named(unit: str) -> str:
    """Return how a message names a unit."""
    return quoted(unit) if unit else "a number without a unit"


@lru_cache(maxsize=256)
def in_si(unit: str) -> tuple[float, Dimension]:
    """Return a unit's size in coherent SI units, and its dimension.

    Decibels are plain numbers. An unknown unit is a dimension of its own, and so is °C, which may be
    a temperature or a difference of two.
    """
    if not unit or is_level(unit):
        return 1.0, frozenset()
    if relative := fraction(unit):
        return relative, frozenset()
    text = _CELSIUS.sub("celsius_step", "1" + unit if unit[0] == "/" else unit).replace("%", "percent")
    text = text.replace("Ohm", "ohm")
    if _COMPOUND.fullmatch(text):
        try:
            one, two = (_registry().Quantity(size, text).to_base_units() for size in (1.0, 2.0))
            if math.isclose(two.magnitude, 2 * one.magnitude) and 0 < one.magnitude < math.inf:
                powers = one.dimensionality.items()
                return float(one.magnitude), frozenset((name.strip("[]"), float(n)) for name, n in powers)
        except Exception:  # pint has many errors for a text that is no unit.
            pass
    return 1.0, frozenset({(unit, 1.0)})


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("celsius_step = [degrees_Celsius]")
    return registry
