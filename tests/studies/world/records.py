"""What a digitiser records: an ESD generator's shots, and a pulser's steps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from tests.studies.world.certificates import write_table
from tests.studies.world.generators import FREQUENCY, RATE, START, TIME

RATES = (5e9, 10e9, 20e9, 40e9)


@dataclass(frozen=True)
class Digitiser:
    """`noise` is rms, in steps of the converter. `jitter` is each sample's own, in seconds rms."""

    rate: float = 20e9
    bits: int = 8
    range_used: float = 0.8
    noise: float = 0.5
    jitter: float = 1e-12

    def recorded(self, rng, volts, bandwidth):
        """Return rows of volts with an offset and partly band-limited noise, in the converter's steps."""
        step, count = np.ptp(volts) / self.range_used / 2**self.bits, volts.shape[1]
        colour = 0.3 + 1 / np.sqrt(1 + (np.fft.rfftfreq(count, 1 / self.rate) / bandwidth) ** 8)
        white = np.fft.rfft(rng.normal(size=volts.shape))
        noise = np.fft.irfft(white * colour / np.sqrt(np.mean(colour**2)), count)
        return step * np.round(volts / step + rng.uniform(-1.5, 1.5) + self.noise * noise)


def draw_digitiser(rng, bandwidth, least_ratio=1.5):
    """Return an 8-bit digitiser that samples at `least_ratio` times the bandwidth or more."""
    rate = rng.choice([rate for rate in RATES if rate >= min(least_ratio * bandwidth, RATES[-1])])
    return Digitiser(float(rate), 8, rng.uniform(0.55, 0.9), rng.uniform(0.3, 1), rng.uniform(0.3e-12, 2e-12))


def shots(rng, generator, scope, source, digitiser, count, scatter, volts_per_ampere):
    """Return times, and a row of volts for each shot. Height and edge vary by about the share `scatter`."""
    response, rows = scope.through(FREQUENCY, source), []
    kept = slice(START - 800, START + 3600, round(RATE / digitiser.rate))
    # Nothing is left of the pulse in the grid's last third.
    time = TIME[: 2 * len(TIME) // 3]
    for height, first, stretch in 1 + scatter * rng.normal(size=(count, 3)) * [0.8, 0.6, 1]:
        own = replace(generator, first=generator.first * first)
        own = replace(own, stretch=own.stretch * stretch, onset=own.onset * stretch)
        spectrum = np.fft.rfft(own.current(time - rng.random() / digitiser.rate), len(TIME))
        volts = height * volts_per_ampere * np.fft.irfft(spectrum * response)
        slope = np.gradient(volts)[kept] * RATE
        rows.append(volts[kept] + slope * digitiser.jitter * rng.normal(size=len(slope)))
    return TIME[kept], digitiser.recorded(rng, np.array(rows), scope.bandwidth)


@dataclass(frozen=True)
class Pulser:
    """What is stated of a pulser: standard uncertainties, and `flatness` as a limit. Shares are fractions."""

    amplitude: float = 0.25
    amplitude_uncertainty: float = 0.0025
    rise_time: float = 40e-12
    rise_time_uncertainty: float = 3e-12
    flatness: float = 0.005

    def keys(self):
        return {
            "step_amplitude": f"{self.amplitude:g} V",
            "step_amplitude_uncertainty": f"{100 * self.amplitude_uncertainty:g} % k=1",
            "step_rise_time": f"{1e12 * self.rise_time:g} ps",
            "step_rise_time_uncertainty": f"{1e12 * self.rise_time_uncertainty:g} ps k=1",
            "step_flatness": f"{100 * self.flatness:g} %",
        }

    def draw(self, rng, frequency):
        """Return the spectrum of a true step's derivative.

        The edge is Gaussian or that of four equal poles. The top has an echo, a slow settling and a ringing,
        which together stay within `flatness` of the final value.
        """
        rise = self.rise_time + self.rise_time_uncertainty * rng.normal()
        s = 2j * np.pi * frequency
        edge = np.exp((s * rise / 2.5631) ** 2 / 2) if rng.random() < 0.5 else (1 + s * rise / 4.936) ** -4
        delay, settling = 0.3e-9 * 100 ** rng.random(), 0.5e-9 * 60 ** rng.random()
        turning, damping = 2 * np.pi * rng.uniform(0.3e9, 3e9), rng.uniform(0.5e-9, 3e-9)
        faults = [
            1 - np.exp(-s * delay),
            s / (s + 1 / settling),
            s * turning / ((s + 1 / damping) ** 2 + turning**2),
        ]
        sizes = self.flatness * rng.uniform(0.5, 1) * rng.dirichlet([0.5] * 3) * rng.choice([-1, 1], 3)
        return self.amplitude * (1 + self.amplitude_uncertainty * rng.normal()) * edge * (1 + sizes @ faults)


def steps(rng, pulser, scope, digitiser, count=16, before=20e-9, after=150e-9, offset=0.0):
    """Return times, and a row of volts for each step from a matched pulser, triggered between samples."""
    interval, size = 1 / 160e9, 2**17
    frequency = np.fft.rfftfreq(size, interval)
    lead = before + 10e-9
    spectrum = pulser.draw(rng, frequency) * scope.through(frequency) * np.exp(-2j * np.pi * frequency * lead)
    # With the sinc, each sample is the derivative's integral over one interval, so their sum is exact.
    step = np.cumsum(np.fft.irfft(spectrum * np.sinc(frequency * interval)))
    step = step[: round((lead + after + 5e-9) / interval)]
    curve = CubicSpline((np.arange(len(step)) + 0.5) * interval - lead, step)
    time = np.arange(-round(before * digitiser.rate), round(after * digitiser.rate)) / digitiser.rate
    late = rng.random((count, 1)) / digitiser.rate + digitiser.jitter * rng.normal(size=(count, len(time)))
    return time, digitiser.recorded(rng, curve(time - late) + offset, scope.bandwidth)


def write_records(folder, stem, time, rows):
    """Write each row as a file of its own, and return the pattern that names them."""
    for number, volts in enumerate(rows, 1):
        write_table(
            folder / f"{stem}{number:02}.csv", "Time (ns),Voltage (V)", "%.3f,%.7g", 1e9 * time, volts
        )
    return f"{stem}*.csv"
