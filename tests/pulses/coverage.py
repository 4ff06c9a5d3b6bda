"""How often a noisy 8-bit record's own U covers its error: `python -m tests.pulses.coverage [RECORDS]`."""

import sys
from dataclasses import replace

import numpy as np

from scopedyn.core.waveform import Waveform
from scopedyn.pulses.record import analyse
from scopedyn.validation.pulses import CASES

BY_NAME = {case.name: replace(case, landmarks={}, metrics={}) for case in CASES}
# For each kind of pulse: its case, the ticks between samples, and the ticks that are recorded.
KINDS = {
    "burst": ("Burst formula", 0.2, 150),
    "1.2/50": ("Surge circuit, open", 0.04, 220),
    "8/20": ("Surge circuit, short", 0.1, 100),
    "hbm": ("HBM circuit with 7.5 µH, short", 0.2, 300),
    "hbm 500": ("HBM circuit with 7.5 µH, 500 Ω", 0.2, 200),
    "cdm": ("CDM circuit, small module, at 6 GHz", 25, 16000),
    "step": ("Second-order step", 0.05, 40),
}


def case_of(kind):
    name, _, length = KINDS[kind]
    return replace(BY_NAME[name], length=length)


def records(kind, count, noise=0.005, seed=0):
    """Yield records at any sampling phase, whose swing fills two thirds to nine tenths of 8 bits."""
    case, interval, random = case_of(kind), KINDS[kind][1], np.random.default_rng(seed)
    fine = np.arange(-0.2 * case.length, case.length, case.interval / 4)
    clean = case.shape(np.maximum(fine, 0))
    for _ in range(count):
        samples = np.interp(np.arange(fine[0] + random.random() * interval, fine[-1], interval), fine, clean)
        step = np.ptp(clean) / random.uniform(170, 230)
        codes = np.round(random.normal(samples, noise * clean.max()) / step + random.random())
        yield Waveform(step * codes, interval * case.tick)


def study(kind, count, noise=0.005):
    """Return the pulses, and each one's errors and expanded uncertainties against the noiseless record."""
    case = case_of(kind)
    metrics = case.definitions()
    pulses = [analyse(own, metrics) for own in records(kind, count, noise)]
    errors = (
        np.array([own.measured.values for own in pulses]) - analyse(case.recorded(), metrics).measured.values
    )
    expanded = [
        [2 * getattr(own.uncertainty.get(name), "standard", 0) for name in metrics.names] for own in pulses
    ]
    return pulses, errors, np.array(expanded)


if __name__ == "__main__":
    for noise in (0.002, 0.005, 0.01):
        for kind in KINDS:
            pulses, errors, expanded = study(kind, int(sys.argv[1]) if sys.argv[1:] else 500, noise)
            shares = zip(pulses[0].values(), (abs(errors) <= expanded).mean(axis=0), strict=True)
            print(f"{kind}, {100 * noise:g} % noise:", *(f"{name} {100 * own:.1f} %" for name, own in shares))
