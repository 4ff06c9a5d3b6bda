"""A divider's or probe's ratio, as it is printed on one."""

import re

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import quantity


def ratio_of(written: float | str) -> float:
    """Return the volts at the input for one volt at the output, from 1000, "1000:1", "x1000" or "60 dB".

    Makers print "1:1000" for the same divider, so the larger number is taken for the input.

    >>> [ratio_of(text) for text in ("1:1000", "100x", "40 dB")]
    [1000.0, 100.0, 100.0]
    """
    text = str(written).strip().casefold()
    try:
        if text.endswith("db"):
            ratio = float(10 ** (min(abs(quantity(text[:-2], "")), 999) / 20))
        elif len(parts := text.split(":")) == 2:
            low, high = sorted(quantity(part, "") for part in parts)
            ratio = high / low if low > 0 else 0.0
        else:
            ratio = quantity(re.sub("^[x×]|[x×]$", "", text), "")
    except InputError:
        ratio = 0.0
    if not 1 <= ratio <= 1e9:
        remedy = 'Give the volts at its input for one volt recorded: 1000, "1000:1" or "60 dB".'
        raise InputError(f"{quoted(written)} is no ratio of a divider or probe", remedy)
    return ratio
