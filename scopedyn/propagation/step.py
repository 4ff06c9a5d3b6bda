"""From records of a step to a frequency response: align, average, quieten, and remove the pulser."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray

# From 10 % to 90 %, in standard deviations of a Gaussian edge and in time constants of a single pole.
SIGMAS, TIME_CONSTANTS = 2.563103, math.log(9)
# At most this many samples are used before the edge, and after it.
BEFORE, AFTER = 2**14, 2**17
# The response is taken as far as the pulser keeps this share of its spectrum, the gain this share of its
# own, the gain stands this many times above its noise, and up to this share of the sample rate.
_PULSER_LEFT, _GAIN_LEFT, _CLEAR, _OF_RATE = 0.1, 0.03, 4.0, 0.45
# Within this many rise times of the edge, nothing is smoothed.
_NEAR = 12
_MOST_POINTS = 8000


def gaussian_edge(frequency: FloatArray, rise_time: float) -> FloatArray:
    """Return the spectrum of a Gaussian edge over that of an ideal step."""
    return np.asarray(np.exp(-0.5 * (2 * np.pi * frequency * rise_time / SIGMAS) ** 2))


def crossing(samples: FloatArray, level: float, near: int) -> float:
    """Return where rising samples pass a level, as the fractional index nearest to `near`."""
    after = np.flatnonzero((samples[:-1] < level) & (samples[1:] >= level)) + 1
    at = int(after[np.argmin(abs(after - near))])
    return float(at - (samples[at] - level) / (samples[at] - samples[at - 1]))


def aligned(records: FloatArray, edge: int, middles: FloatArray, rise: float) -> FloatArray:
    """Return rows that were shifted between samples so that their edges lie together, at index `edge`.

    `middles` are their rough positions, and `rise` is the edge's length in samples.
    """
    count = records.shape[1]
    slopes = np.diff(records, prepend=records[:, :1])
    reach = min(math.ceil(4 * rise) + 4, edge)
    near = np.fft.rfft(slopes[:, edge - reach : edge + reach + 1] * np.hanning(2 * reach + 3)[1:-1] ** 0.5)
    omega = 2 * np.pi * np.fft.rfftfreq(2 * reach + 1)
    delays = middles - edge
    for _ in range(2):
        shifted = near * np.exp(1j * np.outer(delays, omega))
        mean = shifted.mean(axis=0)
        # The upper half of the band may hold aliases, whose phase says nothing of the delay.
        weights = abs(mean) ** 2 * omega * (omega <= np.pi / 2)
        delays = delays - np.angle(shifted * mean.conj()) @ weights / (weights @ omega)
    size = 2 ** math.ceil(math.log2(count + 64))
    turns = np.exp(2j * np.pi * np.outer(delays, np.fft.rfftfreq(size)))
    # The shift spills a little of each end into the padding, which the sum must start in.
    moved = np.roll(np.fft.irfft(np.fft.rfft(slopes, size) * turns), 32, axis=1)
    return np.asarray(np.cumsum(moved, axis=1)[:, 32 : 32 + count])


@dataclass(frozen=True, eq=False)
class Steps:
    """Aligned records of a rising step, as rows, each from a baseline of zero and over the pulser's height.

    The edge is at index `edge`, and the first `quiet` samples gave the baseline. `quantum` is the
    converter's step, on the same scale.
    """

    records: FloatArray
    interval: float
    edge: int
    quiet: int
    quantum: float
    pulser_rise_time: float

    @cached_property
    def times(self) -> FloatArray:
        return (np.arange(self.records.shape[1], dtype=float) - self.edge) * self.interval

    @cached_property
    def mean(self) -> FloatArray:
        return np.asarray(self.records.mean(axis=0))

    @cached_property
    def top(self) -> float:
        return float(np.median(self.mean[self.edge :]))

    @cached_property
    def rise_time(self) -> float:
        """The recorded step's, from 10 % to 90 %, with the pulser's still in it."""
        slopes = np.fft.rfft(np.diff(self.mean[: 2 * self.edge + 1], prepend=0.0))
        fine = np.cumsum(np.fft.irfft(slopes, 8 * min(2 * self.edge + 1, len(self.mean))))
        top = min(self.top, fine.max())
        low, high = (crossing(fine, share * top, 8 * self.edge) for share in (0.1, 0.9))
        # Differences of samples smooth the edge as a running mean over one interval does.
        return self.interval * math.sqrt(max(((high - low) / 8) ** 2 - SIGMAS**2 / 12, 0.25))

    @cached_property
    def noise(self) -> float:
        """The rms of white noise that would be as dense at low frequencies as the mean step's is."""
        block = max(min(round(2 * self.rise_time / self.interval), len(self.mean) // 64), 4)
        late = self.mean[(self.edge + len(self.mean)) // 2 :]
        means = late[: len(late) // block * block].reshape(-1, block).mean(axis=1)
        return float(np.median(abs(np.diff(means))) / 0.6745 * math.sqrt(block / 2))

    @cached_property
    def undithered(self) -> float:
        """The rms error of rounding to the converter's steps that too little noise leaves in any mean."""
        if not self.quantum:
            return 0.0
        levels = self.records[:, : self.quiet], self.records[:, -self.quiet :]
        dither = max(min(own.var(axis=1).mean() for own in levels) / self.quantum**2 - 1 / 12, 0.0)
        return float(self.quantum / math.sqrt(12) * math.exp(-2 * math.pi**2 * dither))

    @cached_property
    def _quietened(self) -> tuple[FloatArray, float]:
        """The mean with its detail kept, scale by scale, only near the edge and where it exceeds the noise.

        Noise all along a record would else swamp the gain at high frequencies. Also return how many samples
        keep their finest detail.
        """
        count = len(self.mean)
        omega = 2 * np.pi * np.fft.rfftfreq(2 * count)

        def smoothed(values: FloatArray, width: float) -> FloatArray:
            mirrored = np.fft.rfft(np.r_[values, values[::-1]])
            return np.fft.irfft(mirrored * np.exp(-0.5 * (omega * width) ** 2))[:count]

        near = np.clip(2 - abs(self.times) / (_NEAR * self.rise_time), 0, 1)
        finer, kept, shares = self.mean, np.zeros(count), []
        for width in 2.0 ** np.arange(max(math.log2((count - self.edge) / 80), 1)):
            coarser = smoothed(self.mean, width)
            power = smoothed((finer - coarser) ** 2, 6 * width)
            shares.append(np.maximum(np.clip(power / max(np.median(power), 1e-30) / 2 - 1.5, 0, 1), near))
            finer, kept = coarser, kept + shares[-1] * (finer - coarser)
        return finer + kept, float(np.sum(shares[0] ** 2))

    @property
    def quietened(self) -> FloatArray:
        return self._quietened[0]

    @cached_property
    def response(self) -> tuple[FloatArray, ComplexArray]:
        """Frequencies from DC to where the records stop telling, and the oscilloscope's response there."""
        size = 16 * 2 ** math.ceil(math.log2(len(self.mean)))
        spectrum = np.fft.rfft(np.diff(self.quietened, prepend=self.quietened[0]), size)
        cycles = np.fft.rfftfreq(size)
        pulser = gaussian_edge(cycles / self.interval, self.pulser_rise_time)
        factors = np.sinc(cycles) * pulser
        noise = self.noise * math.sqrt(self._quietened[1]) * 2 * np.sin(np.pi * cycles)
        sound = (abs(spectrum) > np.maximum(_GAIN_LEFT * self.top * factors, _CLEAR * noise)) & (
            (pulser > _PULSER_LEFT) & (cycles < _OF_RATE)
        )
        end = max(int(np.argmin(sound)), 16)
        # Slow settling needs close points near DC.
        bins = np.unique(np.r_[: min(end, 1024), : end : max(4, end // _MOST_POINTS)])
        delay = np.exp(2j * np.pi * cycles[bins] * (self.edge + 0.5))
        return cycles[bins] / self.interval, spectrum[bins] * delay / factors[bins]
