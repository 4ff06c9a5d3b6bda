"""The ideal pulse, and oscilloscopes whose response is known in closed form."""

from collections.abc import Iterator

import numpy as np

from scopedyn.core.response import Gain, Reflection
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.propagation import components
from scopedyn.validation.check import Check, in_words

_IDEAL = {"rise_time": 0.811019e-9, "peak": 14.921293, "i30": 8.011172, "i60": 4.017741}
# The errors in peak and rise time, in percent, from the analog response itself on a 2 ps grid.
_RESPONSES = (
    ("Gaussian", 1e9, "linear", -0.55, 6.18),
    ("Gaussian", 2e9, "linear", -0.14, 1.42),
    ("Butterworth 1", 1e9, "minimum", -0.97, 8.17),
    ("Butterworth 4", 1e9, "minimum", 0.01, -0.70),
    ("Butterworth 4", 1e9, "linear", -0.08, 1.32),
    ("Butterworth 8", 1e9, "minimum", -0.41, -2.67),
    ("Butterworth 8", 2e9, "minimum", 0.05, -1.05),
    ("Butterworth 8", 2e9, "linear", 0.01, -0.24),
)


def _gain(family: str, bandwidth: float) -> Gain:
    ratio = np.geomspace(1e-3, 4 if family == "Gaussian" else 10, 300)
    magnitude = (
        0.5 ** (ratio**2 / 2) if family == "Gaussian" else (1 + ratio ** (2 * int(family[-1]))) ** -0.5
    )
    return Gain(ratio * bandwidth, magnitude, 0.01 * magnitude)


def checks() -> Iterator[Check]:
    flat = Gain(np.array([1e6, 1e9, 2e10]), np.ones(3), np.full(3, 0.01))
    result = characterise(gain=flat, correlation="full")
    for metric, value in _IDEAL.items():
        unit = "s" if metric == "rise_time" else "A"
        reference = "IEC 61000-4-2 formula, by exact root finding"
        yield Check(
            f"Ideal pulse at 4 kV: {in_words(metric)}",
            reference,
            value,
            result.nominal[metric],
            2e-4 * value,
            unit,
        )
    for metric, value in (("peak", 1.0), ("rise_time", 0.0)):
        obtained = result.propagation.from_data_percent[metric] or 0.0
        yield Check(
            f"A common gain error of 1 %: {in_words(metric)}",
            "A pure change of scale",
            value,
            obtained,
            1e-3,
            "%",
        )
    for family, bandwidth, phase, peak, rise_time in _RESPONSES:
        deviation = characterise(gain=_gain(family, bandwidth), phase=phase).propagation.deviation_percent
        name = f"{family} at {bandwidth / 1e9:g} GHz, {phase} phase"
        for metric, value in (("peak", peak), ("rise_time", rise_time)):
            yield Check(
                f"{name}: {in_words(metric)}", "The analog response", value, deviation[metric], 0.015, "%"
            )
    yield from _mismatch(flat)
    yield from _paper_total()


def _mismatch(flat: Gain) -> Iterator[Check]:
    s11, u = 2 / 102, 0.001
    reflection = Reflection(np.array([1e6, 2e10]), np.full(2, s11, dtype=complex), uncertainty=np.full(2, u))
    for source, ratio, row in (
        ("current", 52 / 50, 2 * u / (1 - s11**2)),
        ("matched", 104 / 102, u / (1 + s11)),
    ):
        result = characterise(gain=flat, s11=reflection, source=source)
        name, rows = f"A 52 Ω input, {source} source", result.envelope.components_percent
        deviation = result.propagation.deviation_percent["peak"]
        yield Check(f"{name}: peak", "Ohm's law", 100 * (ratio - 1), deviation, 1e-6, "%")
        yield Check(
            f"{name}: row 2a", "Ohm's law, to first order", 100 * row, rows["2a"]["peak"] or 0.0, 2e-4, "%"
        )


def _paper_total() -> Iterator[Check]:
    printed = {"1": (1.73, -0.62), "2a": (0, 0.70), "2b": (0.59, 0.84), "3a": (1.18, 0.51), "4a": (0, 0.13)}
    totals = 2 * components.combined({row: np.array(values) for row, values in printed.items()})
    reference = "Baran and Sroka (2008), whose total comes from unrounded rows"
    for metric, expected, obtained in zip(_IDEAL, (4.36, 2.32), totals, strict=False):
        yield Check(
            f"Total of the paper's printed rows: {in_words(metric)}",
            reference,
            expected,
            float(obtained),
            0.025,
            "%",
        )
