"""Finding the pulse in a record: its polarity, its edge and the baseline ahead of it."""

from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.waveform import Waveform
from scopedyn.pulses.curve import Trace
from scopedyn.pulses.landmarks import FirstPeak
from scopedyn.pulses.metrics import Metrics, TimeScale
from scopedyn.pulses.noise import Noise, noise_of, quantisation_step, quiet_part, white_noise
from scopedyn.pulses.points import Top
from scopedyn.pulses.search import HIGH_LEVEL, LOW_LEVEL

# The baseline and the noise come from at most this many samples on either side of the edge.
_NEARBY = 50_000
_FEWEST_FOR_BASELINE = 3
_FEWEST_SAMPLES = 8
# A pulse stands this many times the rms noise above the baseline.
_CLEAR_OF_NOISE = 8.0
_ANY = (FirstPeak(), TimeScale())


class NoPulseError(InputError):
    """A record that holds only noise, or a steady signal."""


@dataclass(frozen=True, eq=False)
class Edge:
    """Where the first edge lies among the samples: below 10 % at `foot`, past 90 % `rise` later."""

    trace: Trace
    polarity: int
    baseline: float
    baseline_samples: int
    foot: int
    rise: int
    top: int


def find_edge(waveform: Waveform, noise: Noise | None = None, metrics: Metrics | None = None) -> Edge:
    """Return the record's first edge, or refuse a record that has none. `noise` is given where known.

    The edge leads up to the height that `metrics` define, and by default to the first peak.
    """
    samples, (summit, scale) = waveform.samples, (metrics.height, metrics.scale) if metrics else _ANY
    if len(samples) < _FEWEST_SAMPLES or samples.min() == samples.max():
        raise _no_pulse(waveform, "it is too short" if len(samples) < _FEWEST_SAMPLES else "it is constant")
    _, onset = _first_excursion(samples - samples[0])
    level = float(np.median(samples[: onset // 2 + 1][-_NEARBY:]))
    polarity, onset = _first_excursion(samples - level)
    nearby = samples[max(onset - _NEARBY, 0) : onset + _NEARBY]
    foot, rise, _ = _rough_edge(polarity * (samples - level), white_noise(nearby[:2000]), summit)
    # The edge's toe reaches back from its foot. A short baseline can spare less for it.
    toe = rise if foot > 4 * rise else rise // 2
    before = samples[: max(foot - toe, 0)][-_NEARBY:]
    quiet = quiet_part(before)
    # Rare flickers of the last bit, to both sides, can pass for disturbances all along a good baseline.
    if len(quiet) < min(max(rise, 10), len(before)) and np.ptp(before) < 2.5 * quantisation_step(nearby):
        quiet = before
    # A brief level that is far from zero, and not flat, is the pulse itself in a record that starts too late.
    suspect = len(quiet) < 2 * rise and abs(level) > 0.5 * np.ptp(samples)
    if len(quiet) < _FEWEST_FOR_BASELINE or (suspect and not _is_flat(quiet, rise, float(np.ptp(samples)))):
        quiet = quiet[:0]
        polarity, _ = _first_excursion(samples)
    baseline = float(quiet.mean()) if len(quiet) else 0.0
    noise = noise or noise_of(quiet, nearby)
    pulse = polarity * (samples - baseline)
    height = min(pulse.max(), np.ptp(pulse))
    if height < _CLEAR_OF_NOISE * noise.rms:
        raise _no_pulse(waveform, "nothing stands clear of its noise")
    doubtful = len(quiet) < max(4 * rise, 32) or height < 4 * _CLEAR_OF_NOISE * noise.rms
    if doubtful and (_is_restless(nearby) or (len(quiet) < 4 * rise and pulse.min() < -0.7 * height)):
        raise _no_pulse(waveform, "it swings to and fro from its start")
    foot, rise, top = _rough_edge(pulse, noise.rms, summit)
    if foot < 0:
        raise waveform.error(
            "there is no baseline: the record starts above 10 % of its peak, so its edge cannot be timed",
            f"Set the trigger so that {scale.lead} or more are recorded before the pulse.",
        )
    trace = Trace(pulse, waveform.interval, waveform.start, noise)
    return Edge(trace, polarity, baseline, len(quiet), foot, rise, top)


def _is_flat(quiet: FloatArray, rise: int, swing: float) -> bool:
    """Return whether a level lasts, and drifts by no more than its noise and an edge's toe explain."""
    early, late = np.array_split(quiet, 2)
    chance = 8 * white_noise(quiet) / np.sqrt(len(quiet))
    return bool(len(quiet) >= max(rise / 4, 4) and abs(late.mean() - early.mean()) < chance + 0.005 * swing)


def _is_restless(samples: FloatArray) -> bool:
    """Return whether a record swings evenly about its mean all along, as noise and steady signals do."""
    centred = (samples - samples.mean()) / (samples.std() or 1.0)
    swings = [np.count_nonzero(np.diff(half[abs(half) > 0.7] > 0)) for half in np.array_split(centred, 2)]
    return bool(min(swings) >= 4 and abs(centred).max() < 6)


def _no_pulse(waveform: Waveform, why: str) -> NoPulseError:
    remedy = "Check the channel, the trigger and the vertical scale."
    return NoPulseError(
        f"the record holds no pulse: {why}", remedy, file=waveform.origin.name, key=waveform.part
    )


def _first_excursion(centred: FloatArray) -> tuple[int, int]:
    """Return the sign of the first swing that comes near the largest, and where the record first stirs."""
    sizes = abs(centred)
    near, stirs = (int(np.argmax(sizes >= share * sizes.max())) for share in (0.7, 0.35))
    return (1 if centred[near] > 0 else -1), stirs


def _rough_edge(pulse: FloatArray, rms: float, summit: Top) -> tuple[int, int, int]:
    """Return the last sample below 10 % (-1 if none is), the samples from there to 90 %, and the top."""
    top, height = summit.rough(pulse, 6 * rms)
    below = pulse[: top + 1][::-1] < LOW_LEVEL * height
    foot = top - int(np.argmax(below)) if below.any() else -1
    return foot, int(np.argmax(pulse[foot + 1 : top + 1] >= HIGH_LEVEL * height)) + 1, top
