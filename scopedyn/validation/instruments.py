"""A picoammeter's published calibrator, and circuits whose attenuation is known in closed form."""

import math
from collections.abc import Iterator

import numpy as np

from scopedyn.circuits.circuit import GROUND, Circuit, Element, Part
from scopedyn.circuits.nodal import Network
from scopedyn.circuits.variation import Climate, scatter
from scopedyn.core.origin import Origin
from scopedyn.loaders.picoammeter_job import PicoammeterJob
from scopedyn.procedures.picoammeter.source import current_budget
from scopedyn.validation.check import Check


def checks() -> Iterator[Check]:
    yield from _calibrator()
    yield from _pad()
    yield from _filter()


def _calibrator() -> Iterator[Check]:
    meter = {"display": "digital", "range": "2 pA", "resolution": "0.1 fA", "bandwidth": 1}
    calibrator = {
        "resistance": 1e11, "resistance_accuracy_percent": 0.5, "temperature_celsius": 23,
        "voltmeter_error_of_reading_percent": 0.05, "voltmeter_error_of_range_percent": 0,
        "voltmeter_range": 1, "induced_standard_uncertainty": 100e-6,
    }  # fmt: skip
    job = PicoammeterJob.model_validate({"meter": meter, "calibrator": calibrator})
    assert job.calibrator
    percent = 100 * current_budget(job, job.calibrator, 0.1).combined / 1e-12
    source = "Klos, equation 23 with its last term over 3; the text has about 0.30 %"
    yield Check("Calibrator of 1 pA: relative u", source, 0.31, percent, 0.005, "%")


def _pi_section(kinds: str, shunt: float, series: float, frequency: float, tolerance: float = 0.0) -> Network:
    """Return a section with `tolerance` on its series part."""
    places = [(("in", GROUND), shunt), (("in", "out"), series), (("out", GROUND), shunt)]
    elements = tuple(Element(f"{kinds[i]}{i}", kinds[i], *place, 0) for i, place in enumerate(places))
    parts = [Part(element, tolerance * (i == 1)) for i, element in enumerate(elements)]
    return Network(Circuit(elements, ("in", "out"), Origin()), parts, np.array([frequency]), np.ones(3))


def _pad() -> Iterator[Check]:
    ratio, source = math.sqrt(10), "closed form of a matched pi pad"
    pad = _pi_section("RRR", 50 * (ratio + 1) / (ratio - 1), 25 * (ratio - 1 / ratio), 1e6, 0.01)
    yield Check("10 dB pad: attenuation", source, 10, float(pad.nominal_db[0]), 1e-10, "dB")
    yield Check("10 dB pad: reflection", source, 0, float(abs(pad.scattering[0, 0, 0])), 1e-12)
    # For the series resistor, d ln|S21| / d ln R = -(K - 1) / (K + 1), where K is the voltage ratio.
    expected = 20 / math.log(10) * (ratio - 1) / (ratio + 1) * 0.01 / math.sqrt(3)
    found = float(scatter(pad, pad.parts, Climate(), 20_000, 0).standard[0])
    yield Check("10 dB pad: u from a 1 % series resistor", source, expected, found, 0.013 * expected, "dB")


def _filter() -> Iterator[Check]:
    corner = 2 * math.pi * 100e6
    section = _pi_section("CLC", 1 / (50 * corner), 100 / corner, 200e6)
    found = float(section.attenuation_db(np.ones((3, 1)))[0, 0])
    name = "Third-order Butterworth filter at twice its corner"
    yield Check(name, "10 log10(1 + 2^6)", 10 * math.log10(65), found, 1e-10, "dB")
