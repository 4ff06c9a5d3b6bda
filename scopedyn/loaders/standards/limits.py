"""The limits in a standard's file."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from scopedyn.core.errors import InputError
from scopedyn.core.units import quantity
from scopedyn.loaders.jobs import Number, Section, Volts, one_of
from scopedyn.pulses.standard import STANDINGS, Limit

_Percent = Annotated[Number, Field(ge=0)] | None
Standing = Annotated[str, one_of("standing", *STANDINGS)]


class _Range(Section):
    nominal: Any = None
    per_kv: Any = None
    lower: Any = None
    upper: Any = None
    minus_percent: _Percent = None
    plus_percent: _Percent = None
    standing: Standing | None = None


class _AtLevel(_Range):
    voltage: Volts


class LimitTable(_Range):
    levels: Annotated[tuple[_AtLevel, ...], Field(max_length=100)] = ()


def limit_of(table: LimitTable, unit: str, standing: str) -> Limit:
    """Return the limit on a quantity in `unit`. It has the file's `standing` unless it states its own."""
    standing = table.standing or standing
    levels = {abs(own.voltage): _range(own, unit, standing) for own in table.levels}
    if len(levels) < len(table.levels):
        raise InputError("a level is listed twice", "List each once: its limits hold for both polarities.")
    if levels and not table.model_fields_set - {"levels", "standing"}:
        return Limit(None, None, None, standing=standing, levels=levels)
    return replace(_range(table, unit, standing), levels=levels)


def _range(table: _Range, unit: str, standing: str) -> Limit:
    def value(written: Any) -> float | None:
        if written is not None and unit == "%":
            return quantity(str(written).strip().removesuffix("%"), "")
        return None if written is None else quantity(written, unit)

    per_kv = table.per_kv is not None
    nominal, lower, upper = map(value, (table.per_kv if per_kv else table.nominal, table.lower, table.upper))
    minus, plus = table.minus_percent, table.plus_percent
    if nominal and lower is upper is None and minus is not None and plus is not None:
        lower, upper = nominal * (1 - minus / 100), nominal * (1 + plus / 100)
    elif minus is not None or plus is not None or per_kv:
        lower = upper = None
    ends = [end for end in (lower, upper) if end is not None]
    # A time without its unit is in seconds, which no pulse that an oscilloscope records would last.
    absurd = unit == "s" and max(ends, default=0) > 0.1
    misplaced = per_kv and (unit in ("s", "%") or table.nominal is not None)
    if not ends or min(ends) < 0 or not max(ends) or ends != sorted(set(ends)) or absurd or misplaced:
        remedy = (
            "Give minus_percent and plus_percent about a value, or a lower value, an upper one or both, such"
            ' as "0.7 ns".'
        )
        raise InputError("these are no usable limits", remedy)
    return Limit(nominal, lower, upper, per_kv, table.standing or standing)
