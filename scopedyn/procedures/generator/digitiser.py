"""The rows for a mean of records that their own sampling, quantisation and noise give, each counted once."""

import math
from collections.abc import Sequence
from statistics import fmean, variance

from scopedyn.procedures.recordings.record import Record
from scopedyn.uncertainty.distributions import DIVISORS, RECTANGULAR
from scopedyn.uncertainty.rows import Row


def record_rows(records: Sequence[Record], metric: str, unit: str, scale: float) -> list[Row]:
    """Return what the shots' scatter does not show. Their noise is in it, and so is most of their rounding.

    The rows are in `unit`, of which `scale` make the metric's own.
    """
    own = [part for record in records if (part := record.uncertainty[metric])]
    values = [value for record in records if (value := record.metrics[metric]) is not None]
    if not own:
        return []
    changing = fmean(part.quantisation**2 - part.stuck**2 for part in own)
    unseen = max(changing - (variance(values) if len(values) > 1 else 0.0), 0.0) / len(own)
    sizes = {
        "sampling": fmean(part.sampling for part in own),
        "quantisation": math.sqrt(fmean(part.stuck for part in own) ** 2 + unseen),
    }
    divisor = DIVISORS[RECTANGULAR]
    rows = [
        Row(
            f"{kind.capitalize()} of these records",
            scale * size * divisor,
            unit,
            divisor,
            RECTANGULAR,
            kind=kind,
        )
        for kind, size in sizes.items()
    ]
    if bias := fmean(part.bias for part in own):
        rows.append(Row("Bias from these records' noise or drift", scale * bias, unit, kind="record_bias"))
    return rows
