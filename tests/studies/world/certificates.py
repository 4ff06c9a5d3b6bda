"""What a calibration lab reports of an oscilloscope, with errors of the size that it states."""

from dataclasses import dataclass

import numpy as np

LOW_POINTS = np.array([50e3, 1e6, 10e6, 50e6])
_HEAD = "Simulated. No instrument was measured."


def write_table(path, heading, formats, *columns, comment="#"):
    """Write columns of numbers under a heading, labelled as simulated."""
    body = (formats + "\n") * len(columns[0]) % tuple(np.column_stack(columns).ravel().tolist())
    path.write_text(f"{comment} {_HEAD}\n{heading}\n{body}", encoding="utf-8")
    return path.name


@dataclass(frozen=True, eq=False)
class GainCertificate:
    """Gain and its expanded uncertainty (k = 2), both in dB. With a `reference`, it is relative to that."""

    frequency: np.ndarray
    decibels: np.ndarray
    expanded: np.ndarray
    reference: float | None = None

    @property
    def step(self):
        return float(np.diff(self.frequency).max())

    @property
    def reaches_roll_off(self):
        return bool(self.decibels[-1] <= self.decibels[0] - 3)

    @property
    def well_calibrated(self):
        """A first point at or below 1 MHz, steps of at most 100 MHz, and a last point 3 dB down or more.

        It has points at 10 MHz and 50 MHz too: steps of 100 MHz alone are blind to an echo at 10 ns.
        It is judged from the certificate alone: the instrument may have any fault.
        """
        low = np.isin(LOW_POINTS[2:], self.frequency).all()
        return bool(self.frequency[0] <= 1e6 and low and self.step <= 100.001e6 and self.reaches_roll_off)

    def write(self, path):
        name = f"Deviation from {self.reference / 1e6:g} MHz" if self.reference else "Gain"
        heading = f"Frequency (MHz),{name} (dB),Uncertainty k=2 (dB)"
        return write_table(
            path, heading, "%.6g,%.4f,%.4f", self.frequency / 1e6, self.decibels, self.expanded
        )


@dataclass(frozen=True, eq=False)
class ReflectionCertificate:
    """S11, and the expanded uncertainty (k = 2) of each of its parts."""

    frequency: np.ndarray
    s11: np.ndarray
    expanded: np.ndarray

    def write(self, path):
        columns = self.frequency / 1e6, self.s11.real, self.s11.imag
        return write_table(path, "# MHz S RI R 50", "%.6f %.6f %.6f", *columns, comment="!")

    def write_uncertainty(self, path):
        heading = "Frequency (MHz),Uncertainty k=2"
        return write_table(path, heading, "%.6f,%.6f", self.frequency / 1e6, self.expanded)

    def write_vswr(self, path):
        """Write the VSWR alone, and its uncertainty, as a certificate without phase has them."""
        size = abs(self.s11)
        columns = self.frequency / 1e6, (1 + size) / (1 - size), 2 * self.expanded / (1 - size) ** 2
        return write_table(path, "Frequency (MHz),VSWR,Uncertainty k=2", "%.6g,%.3f,%.3f", *columns)


def gain_errors(rng, frequency):
    """Return errors of variance 1 at each point: a common scale, a smooth factor, ripple and noise.

    The smooth factor turns faster at one end of the band, so the errors are not stationary.
    """
    smooth = rng.uniform(1, 5) * (frequency / frequency[-1]) ** rng.uniform(0.4, 2)
    ripple = 2 * np.pi * frequency * rng.uniform(1e-9, 20e-9)
    waves = [rng.normal() * np.cos(angle) + rng.normal() * np.sin(angle) for angle in (smooth, ripple)]
    parts = [np.full(len(frequency), rng.normal()), *waves, rng.normal(size=len(frequency))]
    return np.sqrt(rng.dirichlet([0.7] * 4)) @ parts


def reflection_errors(rng, frequency):
    """Return errors of variance 1 in each part: a few reflections with delays up to 20 ns, and noise."""
    count = rng.integers(2, 5)
    delays = rng.uniform(0, 20e-9, count) * np.r_[0.05, np.ones(count - 1)]
    sizes = (rng.normal(size=(count, 2)) @ [1, 1j]) * np.sqrt(rng.dirichlet(np.ones(count)))
    echoes, noisy = sizes @ np.exp(-2j * np.pi * np.outer(delays, frequency)), rng.uniform(0.02, 0.2)
    return (1 - noisy) ** 0.5 * echoes + noisy**0.5 * (rng.normal(size=(len(frequency), 2)) @ [1, 1j])


def within_reach(scope, frequency):
    """A lab stops where the gain has fallen by 30 dB."""
    return frequency[np.minimum.accumulate(abs(scope.gain(frequency))) > 0.03]


def draw_gain(rng, scope):
    """Return a certificate of the absolute gain. Half have all the `LOW_POINTS` above their first."""
    low = LOW_POINTS[rng.integers(4) :][: rng.choice([1, 4])]
    top, step = (
        scope.bandwidth * rng.uniform(0.95, 1.6),
        rng.choice([100e6] * 5 + [150e6, 200e6, 250e6, 0, 0]),
    )
    if step:
        frequency = np.r_[low, np.arange(step, top + step / 2, step)]
    else:
        last = within_reach(scope, np.linspace(0, top, 100))[-1]
        frequency = np.r_[low[0], np.floor(np.linspace(0, last, rng.integers(5, 11))[1:] / 50e6) * 50e6]
    frequency = within_reach(scope, frequency)
    expanded = rng.uniform(0.05, 0.2) * (1 + rng.uniform(0.5, 1.5) * frequency / frequency[-1])
    true = 20 * np.log10(abs(scope.gain(frequency)))
    return GainCertificate(frequency, true + expanded / 2 * gain_errors(rng, frequency), expanded)


def draw_reflection(rng, scope):
    top = max(4e9, np.ceil(scope.bandwidth * rng.uniform(1, 1.5) / 1e9) * 1e9)
    frequency = np.linspace(rng.choice([0.3e6, 1e6, 10e6]), top, rng.choice([201, 401]))
    expanded = rng.uniform(0.002, 0.008) * (1 + frequency / 4e9)
    s11 = scope.input.s11(frequency) + expanded / 2 * reflection_errors(rng, frequency)
    return ReflectionCertificate(frequency, s11, expanded)


def draw_ordinary(rng, scope, step=100e6, expanded=(0.08, 0.18), reference=10e6):
    """Return a gain against the incident wave and relative to a reference, and a reflection every 250 MHz.

    Both end at 1 to 1.3 times the bandwidth. Each stated U is that of the ratio to the reference.
    """
    top = scope.bandwidth * rng.uniform(1, 1.3)
    frequency = within_reach(scope, np.r_[reference, np.arange(step, top + step, step)])
    stated = np.interp(frequency, frequency[[0, -1]], expanded)
    true = 20 * np.log10(abs(scope.through(frequency)))
    decibels = np.r_[0, (true - true[0] + stated / 2 * gain_errors(rng, frequency))[1:]]
    coarse = np.r_[reference, np.arange(250e6, frequency[-1] + 250e6, 250e6)]
    u = 0.003 * (1 + coarse / 4e9)
    s11 = scope.input.s11(coarse) + u * reflection_errors(rng, coarse)
    return GainCertificate(frequency, decibels, stated, reference), ReflectionCertificate(coarse, s11, 2 * u)
