"""The figures that a certificate states. Its pages and its XML both take them from here."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal

from scopedyn.procedures.generator.result import GeneratorCalibration, Level, Measured
from scopedyn.uncertainty.rounding import rounded


@dataclass(frozen=True)
class Stated:
    """A metric at one level, as rounded text in the unit that it is shown in. What it lacks is ""."""

    mean: str
    expanded: str
    k: str
    lowest: str
    highest: str
    nominal: str
    lower: str
    upper: str


def stated(own: Measured) -> Stated:
    """Round U to two digits, never to below the CMC, and the values to match."""
    spread = own.scale * (own.expanded or 0.0)
    if own.cmc and spread:
        least = Context(prec=2, rounding=ROUND_CEILING).plus(Decimal(f"{own.scale * own.cmc:.12g}"))
        spread = max(spread, float(least))

    def value(number: float) -> str:
        return rounded(own.scale * number, spread)[0] if spread else _plain(own.scale * number, 4)

    def limit(number: float | None) -> str:
        return "" if number is None else _plain(own.scale * number, 6)

    return Stated(
        mean=value(own.mean),
        expanded=rounded(0.0, spread)[1] if spread else "",
        k=_plain(own.k, 3) if own.k and spread else "",
        lowest=value(own.lowest),
        highest=value(own.highest),
        nominal=limit(own.nominal),
        lower=limit(own.lower),
        upper=limit(own.upper),
    )


def _plain(number: float, digits: int) -> str:
    return f"{Decimal(f'{number:.{digits}g}'):zf}"


def quantities(result: GeneratorCalibration) -> dict[str, list[tuple[Level, Measured]]]:
    """Return each quantity with the levels that have it: those as found first, and the DC voltage last."""
    levels = sorted(result.levels, key=lambda level: level.stage or "~")
    names = [name for level in levels for name in level.metrics] + [
        n for own in levels for n in own.quantities
    ]
    return {
        name: [(level, level.quantities[name]) for level in levels if name in level.quantities]
        for name in dict.fromkeys(names)
    }


def heading(own: Measured) -> str:
    return f"{own.label} ({own.shown_in})"
