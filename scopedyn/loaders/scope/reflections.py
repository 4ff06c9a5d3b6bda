"""A reflection in a table: S11 as analysers export it, or a VSWR, a return loss or a magnitude alone."""

import re
from dataclasses import replace

import numpy as np

from scopedyn.core.arrays import FloatArray, IntArray
from scopedyn.core.errors import InputError, choice, located, quoted
from scopedyn.core.origin import merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import SYSTEM_OHM, Reflection, ReflectionMagnitude
from scopedyn.loaders.scope.bands import band_edges
from scopedyn.loaders.scope.frequencies import table_axis
from scopedyn.loaders.scope.headings import OTHERS, covariance_place, meaning_of
from scopedyn.loaders.scope.magnitudes import (
    LINEAR,
    Magnitudes,
    complex_pair,
    from_parts,
    uncertainties,
    with_phase,
    with_uncertainty,
)
from scopedyn.loaders.scope.stated import NEPER_PER_DB
from scopedyn.loaders.scope.sweeps import Layout, Sweep, read_sweep
from scopedyn.loaders.tables.table import setting_in
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary import Unit

S11_UNITS = ("dB", "linear", "VSWR")
# Rounding to a few digits in a file makes a valid matrix this far from valid.
ROUNDING = 1e-3
_LIMIT = re.compile(r"(?:[<>]=?|[≤≥]) ?(?=\d)")
_TO_ONE = re.compile(r"(?<=\d) ?: ?1(?:\.0+)?$")
_Z0 = "reference_impedance"
_NAME_IT = 'Head it "|S11|", "S11 (dB)", "return loss (dB)" or "VSWR", or pass --s11-unit.'


def read_reflection_table(
    path: PathLike, layout: Layout, port: int | None = None
) -> tuple[Reflection | ReflectionMagnitude, IntArray]:
    """Return a table's reflection, with its phase if it has one, and the line of each point."""
    sweep, limits = _plain(read_sweep(path, layout, reflects=True).with_own_frequency_unit())
    sweep, columns, port = _at_port(sweep, port)
    pair = complex_pair(sweep, columns)
    read, spreads = from_parts(sweep, pair, "S11") if pair else (_magnitude(sweep, columns), None)
    for other in [i for i in columns if i not in read.used and not sweep.said[i].part][:20]:
        read = _with_twin(sweep, read, other, decisive=not pair)
    if spreads is None:
        own = [i for i in uncertainties(sweep, "") if not sweep.said[i].transmits]
        read = with_uncertainty(sweep, read, sweep.beside(read.column, own), "S11")
    if read.phase is None:
        read = with_phase(sweep, read, columns)
    ohms, read = _reference(sweep, read, port)
    if (phase := read.phase) is None:
        said = sweep.said[read.column]
        return _without_phase(sweep, read, ohms, read.column in limits or said.has("limit", "to"))
    axis = table_axis(sweep.table, sweep.along, sweep.layout.frequency_unit)
    covariance, read = _covariance(sweep, read, spreads)
    uncertainty = read.uncertainty if covariance is None else None
    if uncertainty is not None and read.phase_uncertainty is not None:
        uncertainty = np.maximum(uncertainty, read.values * np.minimum(read.phase_uncertainty, 1.0))
    s11 = read.values * np.exp(1j * phase)
    if pair:
        s11 = sweep.numbers(pair[0])[0] + 1j * sweep.numbers(pair[1])[0]
    spread = (None if own is None else axis.mean(own) for own in (uncertainty, covariance))
    origin = sweep.accounted(
        merged(axis.origin, read.origin.noting(f"taken against {ohms:g} Ω.")), read.used, _Z0
    )
    return Reflection(axis.frequency, axis.mean(s11), ohms, next(spread), next(spread), origin), axis.lines


def _plain(sweep: Sweep) -> tuple[Sweep, set[int]]:
    """Return the sweep with cells such as "≤ 1.3:1" as numbers, and the columns that state such limits."""
    table, limits = sweep.table, set()
    rows = list(table.rows)
    for at, row in enumerate(rows):
        if re.search("[<>≤≥:]", "".join(row.cells)):
            own = [i for i in range(len(row.cells)) if sweep.said[i].role != "frequency" and i != sweep.along]
            limits |= {i for i in own if _LIMIT.match(row.cells[i])}
            cells = (
                _TO_ONE.sub("", _LIMIT.sub("", cell)) if i in own else cell
                for i, cell in enumerate(row.cells)
            )
            rows[at] = row._replace(cells=tuple(cells))
    if rows == list(table.rows):
        return sweep, limits
    return replace(sweep, table=table.with_rows(rows)), limits


def _at_port(sweep: Sweep, port: int | None) -> tuple[Sweep, list[int], int]:
    """Return the columns that may hold the reflection at the port, and that port."""
    table, said = sweep.table, sweep.said
    if sweep.reflects is False:
        cause = "this table holds a gain or a loss, not a reflection"
        raise table.error(cause, 'Give S11, or head its column "S11", "VSWR" or "return loss (dB)".')
    columns = [i for i in sweep.columns("value") if not said[i].transmits and not said[i].has("nominal")]
    columns = [i for i in columns if not said[i].has(*OTHERS, "correction")]
    columns = columns or [i for i in sweep.columns("limit") if said[i].reflects or sweep.reflects]
    ports = sorted({own[0] for i in columns if (own := said[i].ports)})
    if port and port not in (ports or [1]):
        raise table.error(f"the table has no reflection at port {port}", "Name another with --port.")
    taken = port or next(iter(ports), 1)
    if len(ports) > 1 and not port:
        text = f"the reflection at port {taken} of {len(ports)} was taken. Choose another with --port."
        sweep = replace(sweep, table=table.warning(Remark("port_assumed", text)))
    return sweep, [i for i in columns if said[i].ports in (None, (taken, taken))], taken


def _magnitude(sweep: Sweep, columns: list[int]) -> Magnitudes:
    said = sweep.said
    free = [i for i in columns if not said[i].part]
    named = [i for i in free if said[i].reflects] or [i for i in free if said[i].has("level", "measured")]
    free = sweep.of_setting(named or free)
    if not free or (len(free) > 1 and not named):
        cause = f"{len(free) or 'no'} columns could be the reflection, and no heading says which"
        raise sweep.table.error(cause, f"{_NAME_IT.partition(', or pass')[0]}. Or export a Touchstone file.")
    return _as_magnitude(sweep, free[0], sweep.layout.unit)


def _form(sweep: Sweep, column: int, unit: Unit | None, given: str | None) -> str:
    """Return "VSWR", or the kind of unit that a column's reflection is in."""
    table, said = sweep.table, sweep.said[column]
    titles = [] if said.reflects else sweep.titles
    if any(own.has("vswr") for own in (said, *titles)) and (not unit or unit.kind == "linear"):
        own = "VSWR"
    else:
        by_name = "dB" if said.has("return_loss") else "linear" if said.has("reflection", "level") else ""
        own = unit.kind if unit else ""
        if not own and not given:
            own = by_name or ("linear" if said.reflects else "")
    with located(key="--s11-unit"):
        given = given and choice(given, S11_UNITS, "unit of a reflection")
    if own and given and own != given:
        raise table.error(f"the table contradicts the unit {given}", "Leave out --s11-unit.", None, column)
    form = own or given or ""
    if form not in (*S11_UNITS, "%") or (unit and unit.reference) or (said.has("vswr") and form != "VSWR"):
        cause = f"a reflection cannot be in {form}" if form else "the format of this reflection is not named"
        raise table.error(cause, _NAME_IT, None, column)
    return form


def _as_magnitude(sweep: Sweep, column: int, given: str | None) -> Magnitudes:
    table, said, origin = sweep.table, sweep.said[column], sweep.table.origin
    values, unit = sweep.numbers(column, hint="" if given else _NAME_IT)
    form = _form(sweep, column, unit, given)
    for row in np.flatnonzero(values < {"VSWR": 1, "dB": -np.inf}.get(form, 0))[:1]:
        cause = "a VSWR cannot be below 1" if form == "VSWR" else "a magnitude cannot be negative"
        raise table.error(f"{cause}, and this is {values[row]:g}", _NAME_IT, int(row), column)
    how = {"VSWR": "as a VSWR", "linear": "as a linear magnitude"}.get(form, f"in {form}")
    if form == "VSWR":
        size, slope = (values - 1) / (values + 1), 2 / (values + 1) / (values + 1)
    elif form == "dB":
        # A passive input reflects less than it gets, so the sign of a whole column cannot mislead.
        is_loss = np.median(values) > (0 if said.has("return_loss") else 1)
        size = np.exp(np.clip(-values if is_loss else values, -2000, 200) * NEPER_PER_DB)
        slope, how = size * NEPER_PER_DB, "as a return loss in dB" if is_loss else how
        if is_loss and not said.has("return_loss"):
            text = f"{table.label(column)} is above 0 dB, so it was read as a return loss."
            origin = origin.warning(Remark("unit_assumed", text))
    else:
        scale = 0.01 if form == "%" else 1.0
        size, slope = values * scale, np.full(len(values), scale)
        if said.has("power"):
            size, how = np.sqrt(size), "as the root of a power"
            slope /= 2 * np.maximum(size, 1e-3)
    for row in np.flatnonzero(size > 1.05)[:1]:
        cause = f"{quoted(table.rows[row].cells[column])} gives an |S11| of {size[row]:.3g}, well above 1"
        raise table.error(cause, _NAME_IT, int(row), column)
    origin = origin.noting(f"|S11| from {table.label(column)}, {how}.")
    unit = unit or (Unit("dB") if form == "dB" else LINEAR)
    return Magnitudes(size, column, values, unit, slope, origin, (column,))


def _with_twin(sweep: Sweep, read: Magnitudes, column: int, decisive: bool) -> Magnitudes:
    """Account for a column with the same reflection in another form, and refuse a rival."""
    table, said = sweep.table, sweep.said
    try:
        same = np.allclose(_as_magnitude(sweep, column, None).values, read.values, rtol=0.06, atol=3e-3)
    except InputError:
        same = False
    if same and (said[column].terms, said[column].unit) != (said[read.column].terms, said[read.column].unit):
        return read.drawing_on(table.origin.noting(f"{table.label(column)} gives the same."), column)
    is_rival = said[column].reflects or said[column].terms == said[read.column].terms
    if decisive and is_rival and column in sweep.of_setting([read.column, column]):
        cause = f"{table.label(read.column)} and {table.label(column)} could each be the reflection"
        raise table.error(cause, f"Name one, as in --setting {quoted(said[read.column].text)}.")
    return read


def _reference(sweep: Sweep, read: Magnitudes, port: int) -> tuple[float, Magnitudes]:
    """Return the impedance that a column or a line above the table states, or else 50 ohm."""
    table, stated = sweep.table, []
    for column in (i for i in sweep.columns("value") if sweep.said[i].has(_Z0)):
        stated += [row.cells[column] for row in table.rows]
        read = read.drawing_on(table.origin, column)
    lines = (*table.preamble, *table.footer)[:500]
    for row, below in zip(lines, (*lines[1:], None), strict=False):
        setting = setting_in(row)
        if setting and meaning_of(setting[0]).has(_Z0):
            stated.append(setting[1])
        elif meaning_of(row.text).has(_Z0):
            cells = dict(zip(row.cells, below.cells if below else (), strict=False))
            named = re.findall(r"(\d+(?:[.,]\d+)?) ?(?:Ω|ohm)", row.text[:500], re.IGNORECASE)
            stated += [cells[f"Zr[{port}]re"]] if f"Zr[{port}]re" in cells else named
            stated += ["complex"] * bool(cells.get(f"Zr[{port}]im", "").strip("+-0.eE"))
    try:
        ohms = {table.notation.split(cell)[0] for cell in stated} or {SYSTEM_OHM}
    except InputError:
        ohms = set()
    if len(ohms) != 1 or not 1e-6 < min(ohms) < 1e9:
        raise table.error(
            "the reference impedance is not one real number above zero", "Export it against 50 Ω."
        )
    return ohms.pop(), read


def _covariance(
    sweep: Sweep, read: Magnitudes, spreads: FloatArray | None
) -> tuple[FloatArray | None, Magnitudes]:
    """Return each row's covariance of the real and imaginary parts, from CV[1,1] to CV[2,2] or their own."""
    table = sweep.table
    places = {covariance_place(sweep.said[i].text): i for i in sweep.columns("covariance")}
    # The matrix runs over the parts of all S parameters, in the order of their columns.
    first = sum(bool(sweep.said[i].part) for i in sweep.columns("value") if i < read.column) + 1
    corners = ((first, first), (first + 1, first), (first, first + 1), (first + 1, first + 1))
    columns = [places.get(place, places.get(place[::-1])) for place in corners]
    if None in columns or sweep.said[read.column].part != "real":
        return None if spreads is None else spreads[:, :, None] ** 2 * np.eye(2), read
    blocks = np.column_stack([table.numbers(columns[i] or 0) for i in (0, 1, 1, 3)]).reshape(-1, 2, 2)
    values = np.linalg.eigvalsh(blocks)
    for row in np.flatnonzero(values[:, 0] < -ROUNDING * abs(values[:, 1]))[:1]:
        raise table.error("this covariance has a negative variance", "Correct the row.", int(row))
    note = "each point has a covariance of its real and imaginary parts."
    return blocks, read.drawing_on(table.origin.noting(note), *places.values())


def _without_phase(
    sweep: Sweep, read: Magnitudes, ohms: float, limit: bool
) -> tuple[ReflectionMagnitude, IntArray]:
    table = sweep.table
    if ohms != SYSTEM_OHM:
        cause = f"a reflection against {ohms:g} Ω cannot be referred to 50 Ω without its phase"
        raise table.error(cause, "Export S11 with its phase.")
    bands = band_edges(table)
    if bands is None:
        axis = table_axis(table, sweep.along, sweep.layout.frequency_unit)
        frequency, lines, origin = axis.frequency, axis.lines, merged(axis.origin, read.origin)
        size, uncertainty = (
            axis.mean(read.values),
            None if read.uncertainty is None else axis.mean(read.uncertainty),
        )
    else:
        frequency, rows = _steps(sweep, *bands[:2])
        size, uncertainty = read.values[rows], None if read.uncertainty is None else read.uncertainty[rows]
        lines = np.array([table.rows[row].line for row in rows])
        read = read.drawing_on(table.origin.noting("each value holds over its band."), *bands[2])
        origin, limit = read.origin, True
    origin = origin.noting("upper limits, with no phase." if limit else "the table gives no phase.")
    return ReflectionMagnitude(
        frequency, size, uncertainty, sweep.accounted(origin, read.used, _Z0), limit
    ), lines


def _steps(sweep: Sweep, low: FloatArray, high: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return both ends of each band as points, and the row of each."""
    order = np.argsort(high)
    low, high = low[order], high[order]
    for at in np.flatnonzero((low >= high) | (low < np.r_[0, high[:-1]] * (1 - 1e-9)))[:1]:
        raise sweep.table.error("the band is empty, or overlaps another", "Correct its ends.", int(order[at]))
    low = np.maximum(low, np.r_[0, high[:-1] * (1 + 1e-9)])
    return np.column_stack([low, high]).ravel(), np.repeat(order, 2)
