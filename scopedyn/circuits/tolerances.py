"""The loosest standard tolerances that still meet a target."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.circuits.nodal import Network
from scopedyn.circuits.variation import Climate, moved_alone, scatter, slopes
from scopedyn.core.arrays import FloatArray, IntArray
from scopedyn.uncertainty.distributions import DIVISORS

# In percent, the loosest first, with the range in which each kind of part is offered.
GRADES = np.array([20, 10, 5, 2, 1, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01])
_OFFERED = {"R": (0.01, 10), "L": (1, 20), "C": (1, 20)}
_GAIN = (0.1, 10)
_TRIALS, _BAND_TRIALS, _ATTEMPTS = 40_000, 2_000, 11


@dataclass(frozen=True)
class Selection:
    """Tolerances by part, and the standard deviation with them: where sought, and the band's largest."""

    target_db: float
    met: bool
    standard_deviation_db: float
    band_standard_deviation_db: float
    tolerance_percent: dict[str, float]


def loosest(network: Network, band: Network, climate: Climate, target_db: float, seed: int) -> Selection:
    """Return tolerances that meet a target standard deviation, or else the tightest on offer.

    The search adds up each part's own variance. A Monte Carlo checks its choice, as parts interact, and
    the search is repeated with less room until that holds.
    """
    parts, variances = network.parts, _variances(network)
    thermal = slopes(network) * climate.swings(parts) / DIVISORS[climate.distribution]
    room = target_db**2 - float(thermal.sum() ** 2 if climate.common else thermal @ thermal)
    for attempt in range(_ATTEMPTS + 1):
        # With no room at all, the last attempt takes the tightest of each.
        grades = _grades(variances, room if attempt < _ATTEMPTS else -math.inf)
        percent = [
            float(GRADES[grade]) if part.tolerance else 0.0 for part, grade in zip(parts, grades, strict=True)
        ]
        chosen = [replace(part, tolerance=own / 100) for part, own in zip(parts, percent, strict=True)]
        found = float(scatter(network, chosen, climate, _TRIALS, seed).standard[0])
        used = variances[np.arange(len(parts)), grades].sum()
        if found <= target_db or used > room:
            break
        room = used - (found**2 - target_db**2) * 2**attempt
    names = (part.element.name for part in parts)
    worst = float(scatter(band, chosen, climate, _BAND_TRIALS, seed).standard.max())
    return Selection(
        target_db, found <= target_db, found, max(found, worst), dict(zip(names, percent, strict=True))
    )


def _variances(network: Network) -> FloatArray:
    """Return the variance from each part alone at each grade, or NaN where that grade is not offered."""
    parts = network.parts
    unit = np.array([bool(part.tolerance) / part.divisor for part in parts])
    columns = []
    for grade in GRADES:
        # Gauss's three-point rule sees the curvature too, where a part sits at a flat spot.
        nodes = np.minimum(math.sqrt(3) * unit * grade / 100, 0.9)
        up, down = moved_alone(network, nodes), moved_alone(network, -nodes)
        columns.append((up**2 + down**2) / 6 - ((up + down) / 6) ** 2)
    low, high = np.array([_OFFERED.get(part.element.kind, _GAIN) for part in parts]).T[:, :, None]
    # What a part has already is on offer too.
    listed = np.array([[round(100 * part.tolerance, 9)] for part in parts])
    low, high = np.where(listed > 0, np.minimum(low, listed), low), np.maximum(high, listed)
    return np.where((low <= GRADES) & (high >= GRADES), np.transpose(columns), np.nan)


def _grades(variances: FloatArray, room: float) -> IntArray:
    """Tighten the part that gains most until the sum fits, then loosen every part that still can be."""
    parts = np.arange(len(variances))
    # One step past either end of the grades lands on this column of NaN.
    padded = np.pad(variances, ((0, 0), (0, 1)), constant_values=np.nan)
    grades: IntArray = np.isfinite(variances).argmax(axis=1)
    while padded[parts, grades].sum() > room:
        gains = padded[parts, grades] - padded[parts, grades + 1]
        if np.isnan(gains).all():
            return grades
        grades[np.nanargmax(gains)] += 1
    while True:
        costs = padded[parts, grades - 1] - padded[parts, grades]
        if not (costs <= room - padded[parts, grades].sum()).any():
            return grades
        grades[np.nanargmin(costs)] -= 1
