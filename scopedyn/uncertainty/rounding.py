"""Rounding for reports (GUM 7.2.6, ILAC P14): the uncertainty to two digits, and the value to match."""

from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal

_ROOMY = Context(prec=700)


def _decimals(value: float, uncertainty: float, digits: int) -> tuple[Decimal, Decimal]:
    # Fifteen digits drop the binary noise that would decide a tie such as 0.125 or 2.675.
    exact, spread = (Decimal(f"{number:.15g}") for number in (value, uncertainty))
    if not spread:
        return exact, spread
    spread = Context(prec=digits, rounding=ROUND_HALF_UP).plus(spread)
    last = Decimal(1).scaleb(spread.adjusted() - digits + 1)
    return exact.quantize(last, ROUND_HALF_EVEN, _ROOMY), spread.quantize(last)


def rounded(value: float, uncertainty: float, digits: int = 2) -> tuple[str, str]:
    """Return a value and its uncertainty as text, with the same last digit.

    >>> rounded(7.5433, 0.0996)
    ('7.54', '0.10')
    """
    shown, spread = _decimals(value, uncertainty, digits)
    return f"{shown:zf}", f"{spread:f}"


def statement(value: float | None, uncertainty: float, unit: str = "") -> str:
    """Return a result as a report states it. Very small and very large ones share a power of ten.

    >>> statement(1.234, 0.1077, "mg")
    '(1.23 ± 0.11) mg'
    """
    shown, spread = _decimals(value or 0.0, uncertainty, 2)
    power = 3 * (max(abs(shown), spread).adjusted() // 3)
    power = power if spread and (power < -6 or spread.adjusted() > 6) else 0
    shown, spread = shown.scaleb(-power, _ROOMY), spread.scaleb(-power)
    exponent = f"e{power}" if power else ""
    if value is None:
        return f"± {spread:f}{exponent} {unit}".strip()
    return f"({shown:zf} ± {spread:f}){exponent} {unit}".strip()
