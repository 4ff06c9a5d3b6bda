"""A data sheet, an ordinary certificate and recorded steps, where the answer is known in closed form."""

import math
from collections.abc import Iterator

import numpy as np

from scopedyn.core.response import Gain, ReflectionMagnitude
from scopedyn.core.waveform import Waveform
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.validation.check import Check, in_words

_ROOT_3 = math.sqrt(3)
# Errors in percent, from the analog response itself on a 2 ps grid.
_RISE_TIMES_AT_2_GHZ = {"Gaussian response": 1.42, "Butterworth 8": -1.05}
_GAUSSIAN_AT_1_GHZ = {"peak": -0.55, "rise_time": 6.18}


def checks() -> Iterator[Check]:
    yield from _data_sheet()
    yield from _certificate()
    yield from _steps()


def _data_sheet() -> Iterator[Check]:
    result = characterise(bandwidth=2e9, dc_accuracy="1 %", r_in_tolerance="1 %", source="matched")
    own, name = result.propagation, "Data sheet of 2 GHz"
    for kind, words, limit in (("dc_accuracy", "DC accuracy", 1.0), ("resistance", "resistance", 0.5)):
        found = own.unknowns[kind].standard_percent["i60"]
        reference = "Ohm's law, and a rectangular limit"
        yield Check(f"{name}: u(I60) from 1 % of {words}", reference, limit / _ROOT_3, found, 1e-3, "%")
    rule = result.rule_of_thumb.deviation_percent if result.rule_of_thumb else math.nan
    yield Check(
        f"{name}: the rule 0.35 / bandwidth", "175 ps and 811.02 ps in squares", 2.3015, rule, 1e-3, "%"
    )
    for shape, error in _RISE_TIMES_AT_2_GHZ.items():
        words = f"{name}: U(rise time), as the tolerance, holds the error of a {shape}"
        yield Check(words, "The analog response", 0.0, error, own.expanded_percent["rise_time"], "%")


def _certificate() -> Iterator[Check]:
    frequency = np.array([1e4, 1e9, 2e10])
    gain = Gain(frequency, np.ones(3), np.zeros(3), relative=True)
    size = ReflectionMagnitude(frequency, np.zeros(3))
    for source, share in (("current", 1.0), ("matched", 0.5)):
        own = characterise(
            gain=gain, dc_accuracy="1 %", vswr=size, r_in_tolerance="2 %", source=source, gaps=False
        ).propagation
        yield Check(
            f"A flat relative gain, DC 1 %, resistance 2 %, {source} source: U(peak)",
            "Ohm's law, and two rectangular limits",
            2 * math.hypot(1, 2 * share) / _ROOT_3,
            own.expanded_percent["peak"],
            1e-3,
            "%",
        )


def _steps() -> Iterator[Check]:
    """A Gaussian oscilloscope and a Gaussian pulser make a step whose variances add."""
    bandwidth = 1e9
    sigma = math.hypot(math.sqrt(math.log(2)) / (2 * math.pi * bandwidth), 100e-12 / 2.563103)
    times, step = np.arange(-200, 2000) * 50e-12, np.vectorize(math.erfc)
    records = [
        Waveform(0.1 + 0.125 * step((late - times) / sigma / math.sqrt(2)), 50e-12, unit="V")
        for late in (0.0, 13e-12, 31e-12)
    ]
    result = characterise(steps=records, step_amplitude=0.25, step_rise_time="100 ps", source="matched")
    name = "Steps of 100 ps through a Gaussian response of 1 GHz"
    yield Check(f"{name}: bandwidth", "Variances add", bandwidth, result.bandwidth or 0.0, 1e6, "Hz")
    for metric, value in _GAUSSIAN_AT_1_GHZ.items():
        found = result.propagation.deviation_percent[metric]
        yield Check(f"{name}: {in_words(metric)}", "The analog response", value, found, 0.03, "%")
