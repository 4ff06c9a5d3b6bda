"""Records whose true metrics are known: the ideal current, sampled, noisy, or through a slow scope."""

from collections.abc import Iterator

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.response import Gain
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.standards.files import default_standard
from scopedyn.procedures.recordings.record import measure_record
from scopedyn.propagation.correction import Corrector
from scopedyn.propagation.instrument import Bench
from scopedyn.pulses.current import iec_current
from scopedyn.pulses.record import RecordedPulse, analyse
from scopedyn.pulses.shapes import bessel
from scopedyn.validation.check import Check, in_words

_ROOTS = "The IEC 61000-4-2 formula at 4 kV, by exact root finding"
_TRUE = {
    "rise_time": 0.811019e-9,
    "peak": 14.921293,
    "i30": 8.011172,
    "i60": 4.017741,
    "second_peak": 8.979222,
}
_NOISY_SHOTS = 200


def checks() -> Iterator[Check]:
    yield from _sampled(20e9, {"rise_time": 0.1, "peak": 0.02, "i30": 0.01, "i60": 0.01, "second_peak": 0.01})
    yield from _sampled(5e9, {"rise_time": 1.0, "peak": 0.1})
    yield from _noisy()
    yield from _corrected()


def _errors(values: dict[str, float | None]) -> dict[str, float]:
    return {name: 100 * ((values[name] or np.nan) / true - 1) for name, true in _TRUE.items()}


def _ideal(rate: float, phase: float) -> FloatArray:
    return iec_current((np.arange(round(100e-9 * rate)) + phase) / rate - 20e-9)


def _analysed(samples: FloatArray, interval: float) -> RecordedPulse:
    return analyse(Waveform(samples, interval), default_standard().metrics)


def _sampled(rate: float, tolerances: dict[str, float]) -> Iterator[Check]:
    errors = [_errors(_analysed(_ideal(rate, n / 16), 1 / rate).values()) for n in range(16)]
    for name, tolerance in tolerances.items():
        worst = max((own[name] for own in errors), key=abs)
        what = f"Record at {rate / 1e9:g} GS/s: worst error of {in_words(name)} over the sampling phase"
        yield Check(what, _ROOTS, 0.0, worst, tolerance, "%")


def _noisy() -> Iterator[Check]:
    random = np.random.default_rng(0)
    clean = (_ideal(20e9, random.random()) for _ in range(_NOISY_SHOTS))
    pulses = [_analysed(random.normal(own, 0.005 * _TRUE["peak"]), 50e-12) for own in clean]
    for name, tolerance in (("peak", 0.25), ("rise_time", 0.6)):
        errors = [_errors(pulse.values())[name] for pulse in pulses]
        stated = 100 * np.mean([pulse.uncertainty[name].standard for pulse in pulses]) / _TRUE[name]
        what = "Records with 0.5 % noise"
        yield Check(
            f"{what}: mean error of {in_words(name)}", _ROOTS, 0.0, float(np.mean(errors)), tolerance, "%"
        )
        # The scatter of 200 shots is itself known to 5 %.
        scatter = float(np.std(errors, ddof=1))
        reference = f"The scatter of {_NOISY_SHOTS} simulated shots"
        yield Check(
            f"{what}: own uncertainty of {in_words(name)}",
            reference,
            scatter,
            float(stated),
            0.15 * scatter,
            "%",
        )


def _corrected() -> Iterator[Check]:
    fine, count = 12.5e-12, 2**15
    spectrum = np.fft.rfft(iec_current(np.arange(count) * fine - 20e-9))
    seen = np.fft.irfft(spectrum * bessel(np.arange(len(spectrum)) / (count * fine), 1e9))
    # The record ends on the tail, 80 ns after the pulse's start.
    waveform = Waveform(seen[:8000:4], 4 * fine, unit="A")
    frequency = np.linspace(10e6, 4e9, 81, dtype=float)
    bench = Bench(Gain(frequency, np.abs(bessel(frequency, 1e9))), phase="minimum")
    standard = default_standard()
    record = measure_record(waveform, None, standard.metrics, Corrector(bench, {}, standard))
    assert record.correction
    what = "Record through a 1 GHz fourth-order Bessel oscilloscope"
    before, after = _errors(record.as_recorded.values()), _errors(record.pulse.values())
    yield Check(
        f"{what}: error of rise time", "Convolution on a 2 ps grid", 6.05, before["rise_time"], 0.02, "%"
    )
    # With exact data, the stated uncertainty is that of the method alone, and must cover what is left.
    expanded = 200 * (record.correction.standard["rise_time"] or 0.0) / _TRUE["rise_time"]
    yield Check(
        f"{what}, corrected: error of rise time", _ROOTS, 0.0, after["rise_time"], min(expanded, 1.0), "%"
    )
    for name in ("peak", "i30", "i60"):
        yield Check(f"{what}, corrected: error of {in_words(name)}", _ROOTS, 0.0, after[name], 0.01, "%")
