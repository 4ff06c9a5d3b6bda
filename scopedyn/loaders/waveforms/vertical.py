"""What the numbers in a column of samples are: volts, amperes or a digitiser's codes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.units import split_quantity
from scopedyn.loaders.tables.table import Heading
from scopedyn.loaders.vocabulary import unit_of
from scopedyn.loaders.waveforms import binary, headings
from scopedyn.loaders.waveforms.layouts import Layout
from scopedyn.loaders.waveforms.settings import Settings

# No digitiser spans more divisions than this, or resolves less of one.
_MOST_DIVISIONS, _LEAST_DIVISIONS = 12.0, 1 / 30
# Whole numbers that span fewer steps than this are as likely a logic signal.
_FEWEST_CODES = 16
_IN_VOLTS = "Export the record in volts"


class Scale(NamedTuple):
    """A sample, in `unit`, is gain * number + offset."""

    unit: str
    gain: float = 1.0
    offset: float = 0.0


def scale_of(
    numbers: FloatArray, title: Heading, settings: Settings, place: int, layout: Layout, origin: Origin
) -> tuple[Scale, Origin]:
    """Return what turns a column's numbers into samples, once that has been checked for sense."""
    division = _division(settings, place, layout)
    scale, origin = _stated(numbers, title, settings.text("vertical_unit", place), division, layout, origin)
    if not (_are_whole(numbers[:1000]) and _are_whole(numbers)) or scale.gain != 1 or layout.units:
        return scale, origin
    if layout.scaled_mode and layout.scaled_mode in settings.texts("mode", place):
        return scale, origin
    step = settings.number("code_step", "", place)
    if layout.codes_per_division and division:
        scale = Scale(scale.unit, division / layout.codes_per_division)
    elif layout.stepped and step and numbers.any():
        scale = Scale(scale.unit, step, settings.number("code_origin", "", place) or 0.0)
    else:
        return _unscaled(numbers, title, scale, division, step, origin)
    return scale, origin.noting(
        f"its whole numbers are {layout.maker}'s codes, in steps of {scale.gain:g} {scale.unit or 'V'}."
    )


def _are_whole(numbers: FloatArray) -> bool:
    return bool((numbers == np.round(numbers)).all())


def _division(settings: Settings, place: int, layout: Layout) -> float | None:
    """Return the volts or amperes of one division of the screen."""
    with suppress(InputError):
        size, written = split_quantity(settings.text("per_division", place).split(":")[-1])
        unit = unit_of(written.split("/")[0])
        return abs(size) * (layout.division_volts or (unit.scale if unit else 1.0))
    return None


def _stated(
    numbers: FloatArray, title: Heading, setting: str, division: float | None, layout: Layout, origin: Origin
) -> tuple[Scale, Origin]:
    """Return a column's unit: from its heading, or else from the settings or the maker's layout."""
    if found := headings.electrical(title):
        return Scale(*found), origin
    if title.unit:
        return Scale(title.unit), origin
    written = setting.split(":")[-1].strip()
    if (unit := unit_of(written)) and unit.kind in ("V", "A") and unit.scale != 1:
        text = f"the unit {quoted(written)} in its settings was taken for the screen's, and the samples as"
        advice = f'{text} {unit.kind}. If not so, head their column "({written})".'
        return Scale(unit.kind), origin.warning(Remark("unit_assumed", advice))
    if not written and layout.units:
        units = {name: own for name in layout.units if (own := unit_of(name))}
        divisions = {name: np.ptp(numbers) * own.scale / division for name, own in units.items() if division}
        fitting = (name for name, span in divisions.items() if _LEAST_DIVISIONS <= span <= _MOST_DIVISIONS)
        name = next(fitting, layout.units[0])
        return Scale(units[name].kind, units[name].scale), origin.noting(
            f"{layout.maker}'s samples are in {name}."
        )
    if not written and headings.names_current(title):
        text = f'{quoted(title.text)} names no unit. If it holds amperes, add "(A)" to it.'
        origin = origin.warning(Remark("unit_assumed", text))
    return Scale(binary.vertical_unit(written)), origin


def _unscaled(
    numbers: FloatArray,
    title: Heading,
    scale: Scale,
    division: float | None,
    step: float | None,
    origin: Origin,
) -> tuple[Scale, Origin]:
    """Judge whole numbers that no layout explains: as volts, codes would be many times too large."""
    span = float(np.ptp(numbers))
    if not scale.unit and headings.words().mentions(title.text, "codes"):
        return Scale("codes"), origin
    if span and ((division and span > _MOST_DIVISIONS * division) or (step and step < 0.5)):
        beside = f"{division:g} a division" if division else f"steps of {step:g}"
        cause = f"its samples are a digitiser's codes: whole numbers that span {span:g}, beside {beside}"
        raise InputError(cause, f"{_IN_VOLTS}, or name their unit in the heading if it is mV or the like.")
    if span >= _FEWEST_CODES and (not scale.unit or (division and (np.diff(np.unique(numbers)) == 1).any())):
        text = (
            f"its samples are all whole numbers, as a digitiser's codes are. {_IN_VOLTS} if they are codes."
        )
        origin = origin.warning(Remark("maybe_codes", text))
    return scale, origin
