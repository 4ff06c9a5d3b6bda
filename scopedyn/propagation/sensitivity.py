"""Exact gradients of the pulse metrics, and the uncertainty that the calibration data give them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.propagation.correlation import Correlation, Errors
from scopedyn.propagation.instrument import Bench, BySource
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.gradients import Gradient

# From this many ohms on, an input reads a voltage rather than ends a line.
HIGH_IMPEDANCE = 1e4


def weights_of(pulse: Spectrum, gradients: Sequence[Gradient]) -> ComplexArray:
    """Return a row W for each quantity, which changes by Re sum(W d ln(response)), in its own unit."""
    weights = np.zeros((len(gradients), len(pulse.amplitude)), dtype=complex)
    uses = defaultdict(list)
    for row, gradient in enumerate(gradients):
        for tap, weight in gradient.items():
            uses[tap.time, tap.order, tap.span].append((row, weight))
    for place, rows in uses.items():
        terms = pulse.terms(*place)
        for row, weight in rows:
            weights[row] += weight * terms
    return weights


def errors_of(bench: Bench, correlations: Mapping[str, Correlation]) -> dict[str, Errors]:
    """Return the errors of each source that has a stated uncertainty.

    `correlations` has the key "default", and may have another for "s11". The gain may bring its own matrix.
    """
    gain, reflection, default = bench.gain, bench.reflection, correlations["default"]
    found = {}
    if gain.log_uncertainty is not None:
        own = default if gain.correlation is None else gain.correlation
        found["gain"] = Errors(gain.frequency, gain.log_uncertainty, 1, own, logarithmic=True)
    if bench.phase == "measured" and gain.phase_uncertainty is not None:
        found["phase"] = Errors(gain.frequency, gain.phase_uncertainty, 1, default)
    if reflection and (standard := reflection.largest_uncertainty) is not None:
        own = correlations.get("s11", default)
        found["s11"] = Errors(reflection.frequency, standard, 2, own, reflection.covariance)
    for number, link in enumerate(bench.links, 1):
        if link.uncertainty is not None:
            found[f"chain {number}"] = Errors(link.frequency, link.uncertainty, 2, default)
    return found


def unstated(bench: Bench, errors: Mapping[str, Errors]) -> tuple[str, ...]:
    """Return what a complete result still needs, in words."""
    needs = {"gain": "the gain's uncertainty", "s11": "the uncertainty of S11" if bench.reflection else "S11"}
    needs |= {"phase": "the phase's uncertainty"} if bench.phase == "measured" else {}
    needs |= {f"chain {number + 1}": "the chain's uncertainty" for number in range(len(bench.links))}
    known = {*errors, *(source for doubt in bench.doubts for source in doubt.stands_for)}
    if bench.reflection is None and _is_blind_to_s11(bench):
        known.add("s11")
    if bench.gain.relative:
        needs["level"] = "the DC accuracy of a relative gain (dc_accuracy)"
    return (*dict.fromkeys(words for name, words in needs.items() if name not in known), *bench.lacking)


def _is_blind_to_s11(bench: Bench) -> bool:
    """A high impedance loads no source, and a matched one sends no reflection back."""
    matched = bench.source == "matched" and not any(link.s[:, 1, 1].any() for link in bench.links)
    return bench.r_in >= HIGH_IMPEDANCE or (bench.gain.incident and matched)


def by_source(gradients: BySource, errors: Mapping[str, Errors]) -> dict[str, FloatArray]:
    """Return the standard uncertainty that each source gives each quantity. The sources are independent."""
    return {name: own.combined(own.contributions(gradients[name])) for name, own in errors.items()}


def root_sum_square(terms: Sequence[FloatArray] | Mapping[str, FloatArray]) -> FloatArray:
    """Return the root sum of squares of arrays, and zero for none."""
    listed = terms.values() if isinstance(terms, Mapping) else terms
    return np.asarray(np.sqrt(sum(np.square(term) for term in listed)))
