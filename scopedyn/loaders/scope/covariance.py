"""Covariance files: S11 with a 2 x 2 matrix at each frequency, or one matrix between all gain points."""

from dataclasses import replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.origin import merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain, Reflection
from scopedyn.loaders.kinds import is_touchstone
from scopedyn.loaders.scope.headings import meaning_of
from scopedyn.loaders.scope.reflections import ROUNDING, read_reflection_table
from scopedyn.loaders.scope.sweeps import Layout, frequency_table
from scopedyn.loaders.tables.notation import looks_numeric, notation_of
from scopedyn.loaders.tables.sheet import read_sheet
from scopedyn.loaders.text import PathLike


def is_reflection_table(path: PathLike) -> bool:
    """Return whether a file is a table with columns for the real and imaginary parts of S11."""
    if is_touchstone(path):
        return False
    try:
        table, _ = frequency_table(path, Layout())
    except InputError:
        return False
    return {"real", "imaginary"} <= {meaning_of(heading.text).part for heading in table.headings}


def with_covariance(reflection: Reflection, path: PathLike) -> Reflection:
    """Return the reflection with the covariance that a table gives at the same frequencies."""
    stated, _ = read_reflection_table(path, Layout())
    name = stated.origin.name
    if not isinstance(stated, Reflection) or stated.covariance is None:
        raise InputError("the table has no covariance", "Add the columns CV[1,1] to CV[2,2].", file=name)
    if stated.reference_ohm != reflection.reference_ohm:
        cause = f"it is against {stated.reference_ohm:g} Ω, and S11 against {reflection.reference_ohm:g} Ω"
        raise InputError(cause, "Give the covariance of the same measurement.", file=name)
    if not _same(stated.frequency, reflection.frequency):
        cause = "its frequencies are not those of the S11 file"
        raise InputError(cause, "Give the covariance of the same measurement.", file=name)
    origin = merged(reflection.origin, stated.origin)
    return replace(reflection, uncertainty=None, covariance=stated.covariance, origin=origin)


def is_matrix(path: PathLike) -> bool:
    """Return whether a file holds a square block of numbers, with no column headed as an uncertainty."""
    rows = [row for row in read_sheet(path).rows if not row.comment]
    numeric = [row for row in rows if looks_numeric(row.cells[-1])]
    headed = any(
        meaning_of(cell).role == "uncertainty"
        for row in rows[:100]
        if len(row.cells) > 1
        for cell in row.cells
        if not looks_numeric(cell)
    )
    return not headed and len(numeric) > 2 and all(abs(len(row.cells) - len(numeric)) <= 1 for row in numeric)


def with_matrix(gain: Gain, path: PathLike) -> Gain:
    """Return the gain with a covariance or correlation matrix, whose rows follow its rising frequencies."""
    sheet, size = read_sheet(path), len(gain.frequency)
    name = sheet.origin.name
    rows = [row for row in sheet.rows if not row.comment and looks_numeric(row.cells[-1])]
    # A first row and a first column may hold the frequencies.
    if not rows or len(rows) - size not in (0, 1) or any(len(row.cells) - size not in (0, 1) for row in rows):
        cause = f"this is no matrix of {size} by {size}, one row for each gain point"
        raise InputError(cause, "Give the covariance of the same measurement.", file=name)
    notation = notation_of((cell for row in rows for cell in row.cells), sheet.delimiter)
    matrix = np.zeros((size, size))
    for i, row in enumerate(rows[-size:]):
        try:
            matrix[i] = [notation.number(cell) for cell in row.cells[-size:]]
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=name, line=row.line) from None
    correlation = _correlation(matrix, name)
    if (np.diag(matrix) == 1).all():
        if gain.uncertainty is None:
            raise InputError("a correlation matrix needs uncertainties", "Add --gain-uncertainty.", file=name)
        origin = sheet.origin.noting("a correlation matrix of the gain points, in rising order.")
        return replace(gain, correlation=correlation, origin=merged(gain.origin, origin))
    standard = np.sqrt(np.diag(matrix))
    origin = sheet.origin.noting("a covariance matrix of the linear gains, in rising order.")
    if gain.uncertainty is not None and not np.allclose(standard, gain.uncertainty, rtol=0.05, atol=0):
        origin = origin.warning(
            Remark(
                "uncertainty_replaced",
                "its variances differ from the gain's stated uncertainty, and replace it.",
            )
        )
    return replace(gain, uncertainty=standard, correlation=correlation, origin=merged(gain.origin, origin))


def _correlation(matrix: FloatArray, name: str) -> FloatArray:
    scale = np.sqrt(abs(np.diag(matrix)))
    scale[scale == 0] = 1.0
    with np.errstate(all="ignore"):
        correlation = matrix / scale / scale[:, None]
    bounded = (abs(correlation) <= 1 + ROUNDING).all()
    if not bounded or abs(correlation - correlation.T).max() > ROUNDING:
        raise InputError(
            "the matrix is not symmetric, or has a correlation above 1", "Correct it.", file=name
        )
    if np.linalg.eigvalsh(correlation)[0] < -ROUNDING * np.sqrt(len(matrix)):
        cause = "the matrix is not positive semi-definite, so no errors can have it"
        raise InputError(cause, "Correct it, or export it with more digits.", file=name)
    return np.asarray((correlation + correlation.T) / 2)


def _same(first: FloatArray, second: FloatArray) -> bool:
    return first.shape == second.shape and bool(np.allclose(first, second, rtol=1e-6, atol=0))
