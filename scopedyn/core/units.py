"""Quantities as people type them (`4000`, `4kV`, `"4 kV"`), and as they read them."""

import math
import re

from scopedyn.core.errors import InputError, quoted

_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_SPELT_PREFIXES = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k"}
_SPELT_PREFIXES |= {"mega": "M", "giga": "G", "tera": "T"}

# Each unit has its spellings and the prefixes that a lab meets. Leaving out the others (mHz, MV) is what
# lets a heading in any letter case be read without doubt.
_UNITS = {
    "Hz": (("hz", "hertz"), "kMGT"),
    "S/s": (("s/s", "sa/s", "sps", "hz"), "kMGT"),
    "s": (("s", "sec", "second", "seconds"), "fpnum"),
    "V": (("v", "volt", "volts"), "pnumk"),
    "A": (("a", "amp", "amps", "ampere", "amperes"), "afpnumk"),
    "W": (("w", "watt", "watts"), "pnumk"),
    "ohm": (("ohm", "ohms", "ω", "v/a"), "umkMGT"),
    "F": (("f", "farad"), "fpnum"),
    "H": (("h", "henry"), "pnum"),
    "": (("",), ""),
}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?)\s*([^\d.,].*)?", re.ASCII)


def unit_scale(text: str, unit: str) -> float | None:
    """Return the factor from the unit spelt `text` to `unit`, or None if it is another kind of unit.

    >>> unit_scale("MHZ", "Hz")
    1000000.0
    """
    spellings, prefixes = _UNITS[unit]
    text = text.strip().replace("µ", "u").replace("μ", "u").replace("Μ", "u")
    for spelling in spellings:
        if not text.lower().endswith(spelling):
            continue
        prefix = text[: len(text) - len(spelling)]
        spelt = _SPELT_PREFIXES.get(prefix.lower())
        for candidate in (spelt,) if spelt else (prefix, prefix.swapcase()):
            if len(candidate) <= 1 and candidate in prefixes:
                return float(f"1e{_PREFIXES[candidate]}")
    return None


def split_quantity(text: str) -> tuple[float, str]:
    """Return the number and the unit's text in a quantity such as "4 kV" or "0,5%"."""
    plain = " ".join(text.replace("−", "-").split()).removeprefix("±").removeprefix("+/-").strip()
    found = _QUANTITY.fullmatch(plain)
    if not found:
        raise InputError(
            f"{quoted(text)} is not a number", "Write a number, with or without a unit, such as 4000 or 4 kV."
        )
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", found[1]):
        raise InputError(
            f"the comma in {quoted(text)} could mark decimals or thousands",
            "Write it with a decimal point and no thousands separator.",
        )
    return float(found[1].replace(",", ".")), found[2] or ""


def quantity(value: float | str, unit: str) -> float:
    """Return a plain SI number, or a text with a unit, as a finite number in `unit`.

    >>> quantity("4 kV", "V")
    4000.0
    """
    if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__float__")):
        raise InputError(f"{quoted(value)} is not a number", "Write a number, with or without its unit.")
    number, written = split_quantity(value if isinstance(value, str) else repr(_as_float(value)))
    scale = 1e-3 if written == f"m{unit}" != "m" else unit_scale(written, unit) if written else 1.0
    if written == f"M{unit}" and scale == 1e-3:
        raise InputError(f"{quoted(value)} could mean milli or mega", f"Write m{unit} for milli.")
    if scale is None:
        raise InputError(
            f"{quoted(value)} is not {f'in {unit}' if unit else 'a plain number'}",
            f"Write it in {unit}, with an SI prefix if you like." if unit else "Leave the unit out.",
        )
    # Dividing by an exact power of ten keeps "30 ns" equal to 30e-9.
    scaled = number * scale if scale >= 1 else number / round(1 / scale)
    if not math.isfinite(scaled):
        raise InputError(f"{quoted(value)} is too large", "Check its exponent.")
    return scaled


def _as_float(value: float) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf


def positive(value: float | str, unit: str, what: str) -> float:
    """Return `quantity(value, unit)`, and refuse zero or less."""
    number = quantity(value, unit)
    if number <= 0:
        raise InputError(f"{what} must be above zero, not {quoted(value)}", "Correct the value.")
    return number


def si(value: float, unit: str, digits: int = 4, *, zeros: bool = False) -> str:
    """Return a value with an SI prefix. `zeros` keeps trailing zeros, for measured values.

    >>> si(8.11019e-10, "s")
    '811 ps'
    """
    symbol = "Ω" if unit == "ohm" else unit
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {symbol}"
    rounded = f"{value:.{digits - 1}e}"
    value, exponent = float(rounded), int(rounded.split("e")[1])
    power = min(max(3 * (exponent // 3), -18), 12)
    prefix = next(name for name, own in _PREFIXES.items() if own == power).replace("u", "µ")
    number = f"{value / 10.0**power:.{max(digits - 1 - exponent + power, 0)}f}"
    if "." in number and not zeros:
        number = number.rstrip("0").rstrip(".")
    return f"{number} {prefix}{symbol}"
