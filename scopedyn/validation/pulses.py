"""Bursts, surges, HBM and CDM discharges and steps, whose figures were computed apart from this package."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.standards.files import load_standard
from scopedyn.loaders.standards.parts import MetricTable, landmark_of, metric_of
from scopedyn.pulses.metrics import Metrics
from scopedyn.pulses.record import analyse
from scopedyn.pulses.shapes import bessel
from scopedyn.validation.check import Check

Shape = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class Case:
    """A pulse against time in `tick`s, and its figures as they are printed, with times in ticks too.

    It is recorded for `length` ticks, `interval` apart. Further `landmarks` and `metrics` vary its standard.
    """

    name: str
    standard: str
    shape: Shape
    tick: float
    interval: float
    length: float
    figures: Mapping[str, str]
    landmarks: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    metrics: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def definitions(self) -> Metrics:
        own = load_standard(self.standard)[0].metrics
        landmarks = dict(own.landmarks)
        for name, table in self.landmarks.items():
            landmarks[name] = landmark_of(table, landmarks)
        added = {name: metric_of(name, MetricTable(**t), landmarks) for name, t in self.metrics.items()}
        return replace(own, landmarks=landmarks, listed={**own.listed, **added})

    def recorded(self, sign: int = 1, offset: float = 0.0) -> Waveform:
        """Return a record with no noise, on an offset of so many times its height."""
        times = np.arange(-0.1 * self.length, self.length, self.interval) + 0.3 * self.interval
        samples = self.shape(np.maximum(times, 0.0))
        return Waveform(sign * samples + offset * samples.max(), self.interval * self.tick)


def _heidler(size: float, a: float, b: float, n: float) -> Shape:
    return lambda t: (
        size * (t / a) ** n / (1 + (t / a) ** n) * np.exp(-t / b + a / b * (n * b / a) ** (1 / n))
    )


def _circuit(rates: Sequence[Sequence[float]], output: float) -> Shape:
    """Return `output` times the second state of x' = `rates` x, whose first state starts at 1."""
    poles, modes = np.linalg.eig(np.array(rates))
    weights = output * modes[1] * np.linalg.solve(modes, [1.0, 0.0])
    return lambda t: np.asarray((np.exp(np.outer(t, poles)) @ weights).real)


def _rlc(volts: float, ohms: float, henries: float, farads: float, across: float = np.inf) -> Shape:
    """Return the current from a capacitor with a resistor `across` it. Time is in the unit of RC and L/R."""
    return _circuit([[-1 / (across * farads), -1 / farads], [1 / henries, -ohms / henries]], volts)


def _telecom(load: float) -> Shape:
    """Return the voltage on 0.2 µF, fed through 15 Ω from 20 µF with 50 Ω across it."""
    return _circuit([[-(1 / 50 + 1 / 15) / 20, 1 / 300], [1 / 3, -(1 / 15 + 1 / load) / 0.2]], 1.0)


def _behind_bessel(shape: Shape, bandwidth: float) -> Shape:
    def seen(times: FloatArray) -> FloatArray:
        frequency = np.fft.rfftfreq(len(times), times[-1] - times[-2])
        return np.fft.irfft(np.fft.rfft(shape(times)) * bessel(frequency, bandwidth), len(times))

    return seen


def _second_order(t: FloatArray) -> FloatArray:
    ring = np.sqrt(1 - 0.4**2)
    return np.asarray(1 - np.exp(-0.4 * t) * (np.cos(ring * t) + 0.4 / ring * np.sin(ring * t)))


def _ring_wave(t: FloatArray) -> FloatArray:
    return np.asarray(1.590 * (1 - np.exp(-t / 0.533)) * np.exp(-t / 9.788) * np.cos(0.2 * np.pi * t))


def _figures(names: str, values: str) -> dict[str, str]:
    return {name: value for name, value in zip(names.split(), values.split(), strict=True) if value != "-"}


def _surge(name: str, standard: str, shape: Shape, scale: float, values: str, plain: bool = False) -> Case:
    """`plain` takes the duration with no factor. The virtual origin is where the front's line meets zero."""
    origin = "1.5 t30 + 0.5 t90" if standard == _OPEN else "1.125 t10 + 0.125 t90"
    metrics = {"virtual": {"label": "Duration from the virtual origin", "time": f"half - {origin}"}}
    metrics |= {"duration": {"time": "half - t50"}} if plain else {}
    figures = _figures("peak front_time duration virtual undershoot", values)
    return Case(name, standard, shape, 1e-6, scale / 100, 400 * scale, figures, metrics=metrics)


def _hbm(henries: float, short: str, loaded: str) -> Iterator[Case]:
    name, plain = f"HBM circuit with {henries / 1000:g} µH", {"peak": {"kind": "value", "at": "highest"}}
    shape, figures = _rlc(1000, 1500, henries, 0.1), _figures("peak rise_time decay_time", short)
    yield Case(f"{name}, short, by its highest point", "js-001:short", shape, 1e-9, 0.02, 400, figures, plain)
    shape, figures = _rlc(1000, 2000, henries, 0.1), _figures("peak rise_time", loaded)
    yield Case(f"{name}, 500 Ω", "js-001:500ohm", shape, 1e-9, 0.02, 400, figures)


def _cdm(module: str, shape: Shape, wide: str, narrow: str) -> Iterator[Case]:
    for band, values in ((6, wide), (1, narrow)):
        name, figures = (
            f"CDM circuit, {module} module, at {band} GHz",
            _figures("peak rise_time width", values),
        )
        yield Case(name, "js-002", _behind_bessel(shape, band / 1000), 1e-12, 2, 16000, figures)


_OPEN, _SHORT = "iec61000-4-5:1.2/50", "iec61000-4-5:8/20"
_CWG = {"henries": 10.48, "farads": 6.457, "across": 18.18}
_SWINGS: dict[str, dict[str, Any]] = {
    "zero1": {"kind": "falling", "level": 0, "after": "peak"},
    "zero2": {"kind": "rising", "level": 0, "after": "zero1"},
    "zero3": {"kind": "falling", "level": 0, "after": "zero2"},
    "peak2": {"kind": "below", "from": "zero1", "to": "zero2"},
    "peak3": {"kind": "above", "from": "zero2", "to": "zero3"},
}
_RING = {
    "period": {"time": "zero3 - zero1"},
    "second": {"label": "Second peak over first", "level": "peak2", "per": "peak"},
    "third": {"label": "Third peak over second", "level": "peak3", "per": "peak2"},
}
# fmt: off
CASES = (
    Case("Burst formula", "iec61000-4-4:50ohm", _heidler(0.92, 3.5, 51, 1.8), 1e-9, 0.1, 300,
         _figures("peak rise_time width", "1.0027 5.1221 49.415")),
    _surge("1.2/50 formula", _OPEN, _heidler(0.94, 0.356, 65.845, 1.852), 1,
           "1.0003 1.1979 49.525 50.003 0.00"),
    _surge("8/20 formula", _SHORT, _heidler(0.939, 47.52, 4.296, 2.741), 1,
           "1.0000 8.0194 19.172 19.997 0.00"),
    _surge("10/700 formula", _OPEN, _heidler(0.937, 2.574, 945.1, 1.749), 10,
           "0.99985 10.025 694.95 698.88 -"),
    _surge("5/320 formula", _SHORT, _heidler(0.895, 1.355, 429.1, 1.556), 4,
           "1.0004 4.9707 321.14 322.58 -", True),
    _surge("Surge circuit, open", _OPEN, _rlc(25.1, 26.0153, **_CWG), 1, "0.9383 1.1998 50.005 - 0.00"),
    _surge("Surge circuit, short", _SHORT, _rlc(2 / 0.9383, 0.9153, **_CWG), 1, "1.000 7.877 20.298 - 27.0"),
    _surge("10/700 circuit, open", _OPEN, _telecom(np.inf), 10, "- 9.147 718.4 - -"),
    _surge("10/700 circuit, short", _SHORT, _telecom(25), 4, "- 4.806 320.2 - -", True),
    _surge("IEEE 1.2/50 formula", _OPEN, lambda t: 1.037 * (1 - np.exp(-t / 0.4074)) * np.exp(-t / 68.22), 1,
           "- 1.2023 - 50.002 -"),
    _surge("IEEE 8/20 formula", _SHORT, lambda t: 0.01243 * t**3 * np.exp(-t / 3.911), 1,
           "- 8.023 - 19.938 -"),
    Case("IEEE ring wave", "js-001:500ohm", _ring_wave, 1e-6, 0.005, 60,
         _figures("peak rise_time period second third", "1.0001 0.4999 10.00 96.6 60.0"), _SWINGS, _RING),
    *_hbm(5000, "0.6237 6.06 150.0", "0.4786 4.82"),
    *_hbm(7500, "0.6103 8.64 150.1", "0.4714 6.95"),
    *_hbm(10000, "0.5988 11.03 150.2", "0.4651 8.97"),
    Case("HBM circuit with 7.5 µH, short", "js-001:short", _rlc(1000, 1500, 7500, 0.1), 1e-9, 0.02, 400,
         {"peak": "0.6198"}),
    *_cdm("small", _rlc(500, 26.6, 9510, 4.23), "7.20 173 425", "5.80 297 485"),
    *_cdm("large", _rlc(500, 18.6, 8210, 12.16), "12.10 255 675", "11.13 373 703"),
    Case("Second-order step", "step", _second_order, 1e-9, 0.02, 40,
         _figures("amplitude rise_time overshoot settling_time undershoot",
                  "1.0000 1.463491 25.3827 7.173727 6.4428"),
         {"undershoot": {"kind": "below", "about": "high", "from": "overshoot", "to": "settled"}},
         {"undershoot": {"level": "undershoot", "per": "high"}}),
)
# fmt: on


def checks() -> Iterator[Check]:
    """Each figure is the worse of a positive record and of a negative one on an offset."""
    for case in CASES:
        metrics = case.definitions()
        each = [analyse(case.recorded(*own), metrics).values() for own in ((1, 0.0), (-1, 3.0))]
        for name, printed in case.figures.items():
            metric, expected = metrics.listed[name], float(printed)
            unit = metric.unit("")
            scale = case.tick if unit == "s" else 1.0
            values = [np.nan if own[name] is None else own[name] for own in each]
            worse = float(values[np.argmax(abs(np.array(values) - scale * expected))] or 0.0)
            # A figure is met within 0.1 %, or to its last printed digit where that is coarser.
            tolerance = max(1e-3 * expected, 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent))
            reference = "Its closed form, by root finding"
            yield Check(
                f"{case.name}: {metric.words}", reference, scale * expected, worse, scale * tolerance, unit
            )
