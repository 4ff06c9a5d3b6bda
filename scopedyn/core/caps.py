"""Caps on the size of input that several readers share. Each lies far above what a lab brings."""

from scopedyn.core.errors import InputError

MIB = 2**20
TEXT_BYTES = 64 * MIB
JOB_BYTES = 4 * MIB
WORKBOOK_EXPANDED_BYTES = 128 * MIB
TABLE_ROWS = 250_000
TABLE_COLUMNS = 1_000
TABLE_CELLS = 4_000_000
TRIALS = 20_000_000


def at_most(count: float, cap: int, what: str, remedy: str, *, file: str = "") -> None:
    """Refuse a count above its cap."""
    if count > cap:
        raise InputError(f"{count:,.0f} {what} are past the limit of {cap:,}", remedy, file=file)
