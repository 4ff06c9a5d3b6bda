"""Covariance files: S11 with a 2 x 2 matrix at each frequency, or one matrix between all gain points."""

import re
from dataclasses import replace

import numpy as np

from scopedyn.core.arrays import FloatArray, IntArray
from scopedyn.core.errors import InputError
from scopedyn.core.origin import merged
from scopedyn.core.response import Gain, Reflection
from scopedyn.loaders.scope.frequencies import FREQUENCY_WORDS, frequency_column, table_axis
from scopedyn.loaders.scope.stated import is_uncertainty
from scopedyn.loaders.tables.notation import looks_numeric, notation_of
from scopedyn.loaders.tables.sheet import read_sheet
from scopedyn.loaders.tables.table import Heading, Table, read_table
from scopedyn.loaders.text import PathLike

_PARTS = (r"s11re(al)?|re(al)?s11|re(al)?", r"s11im(ag)?|im(ag)?s11|im(ag|aginary)?")
_KNOWN = FREQUENCY_WORDS | {"re", "im", "real", "imag", "s11", "cv"}
# Rounding to a few digits in a file makes a valid matrix this far from valid.
_ROUNDING = 1e-3


def _column(table: Table, pattern: str) -> int | None:
    names = ("".join(heading.words) for heading in table.headings)
    return next((i for i, name in enumerate(names) if re.fullmatch(pattern, name)), None)


def is_reflection_table(path: PathLike) -> bool:
    """Return whether a file is a table with columns for the real and imaginary parts of S11."""
    try:
        table = read_table(path, _KNOWN)
    except InputError:
        return False
    touchstone = any(re.search(r"hz\s+s\s", row.text, re.IGNORECASE) for row in table.preamble)
    return not touchstone and all(_column(table, part) is not None for part in _PARTS)


def read_reflection_table(path: PathLike) -> tuple[Reflection, IntArray]:
    """Read S11 against 50 ohm, with its covariance from the columns CV[1,1] to CV[2,2], and its lines."""
    table = read_table(path, _KNOWN)
    axis = table_axis(table, frequency_column(table))
    real, imaginary = (table.numbers(_column(table, part) or 0) for part in _PARTS)
    origin = axis.origin.noting("a table of S11, taken against 50 Ω.")
    columns = [
        column for ij in ("11", "21", "21", "22") if (column := _column(table, f"co?v{ij}")) is not None
    ]
    covariance = None
    if len(columns) == 4:
        blocks = np.column_stack([table.numbers(column) for column in columns]).reshape(-1, 2, 2)
        values = np.linalg.eigvalsh(blocks)
        for row in np.flatnonzero(values[:, 0] < -_ROUNDING * abs(values[:, 1]))[:1]:
            raise table.error("this covariance has a negative variance", "Correct the row.", int(row))
        covariance = axis.mean(blocks)
        origin = origin.noting("each point has a covariance of its real and imaginary parts.")
    s11 = axis.mean(real + 1j * imaginary)
    return Reflection(axis.frequency, s11, covariance=covariance, origin=origin), axis.lines


def with_covariance(reflection: Reflection, path: PathLike) -> Reflection:
    """Return the reflection with the covariance that a table gives at the same frequencies."""
    stated, _ = read_reflection_table(path)
    name = stated.origin.name
    if stated.covariance is None:
        raise InputError("the table has no covariance", "Add the columns CV[1,1] to CV[2,2].", file=name)
    if not _same(stated.frequency, reflection.frequency):
        cause = "its frequencies are not those of the S11 file"
        raise InputError(cause, "Give the covariance of the same measurement.", file=name)
    origin = merged(reflection.origin, stated.origin)
    return replace(reflection, uncertainty=None, covariance=stated.covariance, origin=origin)


def is_matrix(path: PathLike) -> bool:
    """Return whether a file holds a square block of numbers, with no column headed as an uncertainty."""
    rows = [row for row in read_sheet(path).rows if not row.comment]
    numeric = [row for row in rows if looks_numeric(row.cells[-1])]
    headed = any(is_uncertainty(Heading(cell)) for row in rows if len(row.cells) > 1 for cell in row.cells)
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
        origin = origin.warning("its variances differ from the gain's stated uncertainty, and replace it.")
    return replace(gain, uncertainty=standard, correlation=correlation, origin=merged(gain.origin, origin))


def _correlation(matrix: FloatArray, name: str) -> FloatArray:
    scale = np.sqrt(abs(np.diag(matrix)))
    scale[scale == 0] = 1.0
    with np.errstate(all="ignore"):
        correlation = matrix / scale / scale[:, None]
    bounded = (abs(correlation) <= 1 + _ROUNDING).all()
    if not bounded or abs(correlation - correlation.T).max() > _ROUNDING:
        raise InputError(
            "the matrix is not symmetric, or has a correlation above 1", "Correct it.", file=name
        )
    if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING * np.sqrt(len(matrix)):
        cause = "the matrix is not positive semi-definite, so no errors can have it"
        raise InputError(cause, "Correct it, or export it with more digits.", file=name)
    return np.asarray((correlation + correlation.T) / 2)


def _same(first: FloatArray, second: FloatArray) -> bool:
    return first.shape == second.shape and bool(np.allclose(first, second, rtol=1e-6, atol=0))
