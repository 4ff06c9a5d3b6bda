"""What recorded steps leave unknown: their noise, and all that is uncertain of the pulser."""

import math
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.units import si
from scopedyn.propagation.doubts import Doubt, Probe
from scopedyn.propagation.step import AFTER, SIGMAS, TIME_CONSTANTS, Steps, gaussian_edge

# A pulser that is slower than the oscilloscope serves only a pulse whose edge is this many times longer.
_SLOWER_EDGE = 5
# An echo in the pulser is taken at a delay whose effect this share of all delays stay within.
HELD = 0.95
# A record must last as long as this share of a move of the step would reach a metric.
_FELT = 0.05


def _echoes(probe: Probe, delays: FloatArray) -> FloatArray:
    """Return each metric's change for an echo of unit size, at each of the delays."""
    pulse = probe.pulse
    changes = np.fft.fft(probe.weights, pulse.count).real
    position = delays / pulse.interval
    return np.array([np.interp(position, np.arange(pulse.count), own, period=pulse.count) for own in changes])


def _late_moves(probe: Probe) -> tuple[FloatArray, FloatArray]:
    """Return the times at which a move of the step can reach a metric, and how much of it does."""
    delays = np.arange(0, probe.measured.reach + probe.measured.rise, probe.pulse.interval, dtype=float)
    return delays, abs(_echoes(probe, delays))


@dataclass(frozen=True, eq=False, kw_only=True)
class Amplitude(Doubt):
    """A factor on the whole response, with a `relative` standard uncertainty."""

    relative: float

    def standard(self, probe: Probe) -> FloatArray:
        return np.asarray(abs(probe.change(np.ones(len(probe.frequency)))) * self.relative)


@dataclass(frozen=True, eq=False, kw_only=True)
class RiseTime(Doubt):
    """The pulser's rise time, with its standard `uncertainty`, and the shape of its edge.

    The edge was taken as Gaussian. It may be anything up to that of a single pole with the same rise time.
    """

    steps: Steps
    uncertainty: float

    def standard(self, probe: Probe) -> FloatArray:
        rise = self.steps.pulser_rise_time
        omega = 2 * np.pi * np.minimum(probe.frequency, self.steps.response[0][-1])
        spread = (omega / SIGMAS) ** 2 * self.uncertainty * math.sqrt(rise**2 + self.uncertainty**2 / 2)
        turn = omega * rise / TIME_CONSTANTS
        shape = np.log(1 + 1j * turn) - 1j * turn - (omega * rise / SIGMAS) ** 2 / 2
        return np.asarray(np.hypot(probe.change(spread), probe.change(shape) / math.sqrt(3)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Flatness(Doubt):
    """The pulser's top lies up to `limit` from its settled value, until an echo at an unknown delay."""

    limit: float

    def standard(self, probe: Probe) -> FloatArray:
        true = probe.measured
        window = probe.pulse.count * probe.pulse.interval
        delays = np.geomspace(true.rise / 10, min(2 * (true.reach + true.rise), window / 2), 400)
        whole = probe.change(np.ones(len(probe.frequency)))
        held = np.quantile(abs(whole[:, None] - _echoes(probe, delays)), HELD, axis=1)
        return np.asarray(np.maximum(held, abs(whole)) * self.limit / math.sqrt(3))


@dataclass(frozen=True, eq=False, kw_only=True)
class Settling(Doubt):
    """After the records end, the oscilloscope's step may move by up to `limit`, at any one time."""

    steps: Steps
    limit: float

    def standard(self, probe: Probe) -> FloatArray:
        delays, effects = _late_moves(probe)
        after = effects[:, delays > self.steps.times[-1]]
        return np.asarray(after.max(axis=1, initial=0.0) * self.limit / math.sqrt(3))


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise(Doubt):
    """Noise, jitter and rounding in the records, which must be fit for the pulse.

    With `settles`, something else bounds what comes after their end. `file` names them in a refusal.
    """

    steps: Steps
    settles: bool
    file: str

    def standard(self, probe: Probe) -> FloatArray:
        self._refuse_unfit(probe)
        steps, kernel = self.steps, self._kernel(probe)
        whole = probe.change(np.ones(len(probe.frequency)))
        # Each record's baseline is subtracted, and brings the noise of its own samples.
        white = (kernel**2).sum(axis=1) + kernel.sum(axis=1) ** 2 / steps.quiet
        variance = (steps.noise**2 + steps.undithered**2) * white
        if (count := len(steps.records)) > 1:
            # Their scatter holds jitter, aliases and the pulser's repeatability too. JCGM 101, 6.4.9.
            scatter = (steps.records @ kernel.T).var(axis=0, ddof=1) / count
            variance = np.maximum(variance, scatter * ((count - 1) / (count - 3) if count > 3 else 1))
        return np.asarray(np.sqrt(variance + 2 * (whole * steps.undithered) ** 2))

    def _kernel(self, probe: Probe) -> FloatArray:
        """Return each metric's change for a unit added to each sample of the step."""
        steps, frequency, pulse = self.steps, probe.frequency, probe.pulse
        points, response = steps.response
        known = frequency[frequency <= points[-1]]
        recorded = np.interp(known, points, response) * gaussian_edge(known, steps.pulser_rise_time)
        slopes = probe.weights[:, : len(known)] * (2j * np.pi * known * steps.interval / recorded)
        # A finer grid than the pulse's keeps straight lines between its points true.
        count, window = 2 * pulse.count, pulse.count * pulse.interval
        times = (np.arange(count) / count - 0.25) * window
        kernels = np.roll(np.fft.fft(slopes, count).real, count // 4, axis=1)
        return np.array([np.interp(steps.times, times, own, 0.0, 0.0) for own in kernels])

    def _refuse_unfit(self, probe: Probe) -> None:
        steps, true = self.steps, probe.measured
        pulser, recorded = steps.pulser_rise_time, steps.rise_time
        if pulser > max(recorded / math.sqrt(2), true.rise / _SLOWER_EDGE):
            raise InputError(
                f"the pulser is too slow: its {si(pulser, 's', 3)} make up most of the recorded rise time of"
                f" {si(recorded, 's', 3)}, and so hide the oscilloscope's own",
                "Use one that is faster than the oscilloscope, or than"
                f" {si(true.rise / _SLOWER_EDGE, 's', 2)}.",
                file=self.file,
            )
        delays, effects = _late_moves(probe)
        length, needed = float(steps.times[-1]), delays[effects.max(axis=0) > _FELT].max(initial=0.0)
        if length < needed and not self.settles:
            raise InputError(
                f"the record is too short: it follows the step for {si(length, 's', 3)}, and the pulse's"
                f" metrics depend on its first {si(needed, 's', 3)}",
                f"Record {si(2 * needed, 's', 2)} of the step's top in at most {AFTER:,} samples, or state"
                " the oscilloscope's flatness to bound the rest.",
                file=self.file,
            )
