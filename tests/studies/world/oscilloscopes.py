"""Oscilloscopes: a shape, the faults on top of it, and an input that reflects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tests.studies.world.shapes import draw_shape, half_power


@dataclass(frozen=True)
class Sheet:
    """A data sheet's limits, as fractions. The true bandwidth is up to `margin` times the stated least."""

    bandwidth: float = 2e9
    dc_accuracy: float = 0.01
    r_in_tolerance: float = 0.01
    vswr: float = 1.5
    margin: float = 1.3

    def keys(self):
        return {
            "bandwidth": self.bandwidth,
            "dc_accuracy": f"{100 * self.dc_accuracy:g} %",
            "r_in_tolerance": f"{100 * self.r_in_tolerance:g} %",
            "vswr": self.vswr,
        }


@dataclass(frozen=True)
class Input:
    """A connector's capacitance, a short 50 ohm line, a lead, and a resistor with its capacitance."""

    ohms: float = 50.0
    farads: float = 0.0
    henries: float = 0.0
    connector_farads: float = 0.0
    line_delay: float = 0.0

    def s11(self, frequency):
        s = 2j * np.pi * frequency
        load = s * self.henries + 1 / (1 / self.ohms + s * self.farads)
        behind = (load - 50) / (load + 50) * np.exp(-2 * s * self.line_delay)
        admittance = (1 - behind) / (1 + behind) + 50 * s * self.connector_farads
        return (1 - admittance) / (1 + admittance)

    def vswr(self, frequency):
        size = abs(self.s11(frequency))
        return (1 + size) / (1 - size)


@dataclass(frozen=True)
class Oscilloscope:
    """`gain` is against the voltage at the terminal or against the incident wave, as `against` says.

    The faults leave the gain at DC alone, which is 1 + `dc_error` against the terminal.
    """

    family: str
    shape: Callable
    corner: float
    input: Input = Input()
    against: str = "terminal"
    dc_error: float = 0.0
    echo: tuple[float, float] | None = None  # size, delay
    shelf: tuple[float, float] | None = None  # the change from DC upward, its corner
    skin_db: float = 0.0  # at 1 GHz
    all_pass: tuple[float, float] | None = None  # frequency, Q

    def gain(self, frequency):
        gain = (1 + self.dc_error) * self.shape(frequency / self.corner).astype(complex)
        if self.against == "incident":
            gain *= 1 + self.input.s11(0.0)
        if self.echo:
            size, delay = self.echo
            gain *= (1 + size * np.exp(-2j * np.pi * frequency * delay)) / (1 + size)
        if self.shelf:
            size, corner = self.shelf
            gain *= 1 + size * 1j * frequency / (corner + 1j * frequency)
        if self.skin_db:
            gain *= np.exp(-self.skin_db * np.log(10) / 20 * (1 + 1j) * np.sqrt(frequency / 1e9))
        if self.all_pass:
            s = 1j * frequency / self.all_pass[0]
            gain *= (s * s - s / self.all_pass[1] + 1) / (s * s + s / self.all_pass[1] + 1)
        return gain

    def through(self, frequency, source="matched"):
        """Return the reading over an ideal 50 ohm oscilloscope's, from a matched or a current source."""
        s11 = self.input.s11(frequency)
        incident = self.gain(frequency) * (1 if self.against == "incident" else 1 + s11)
        return incident if source == "matched" else incident / (1 - s11)

    @cached_property
    def bandwidth(self):
        """The lowest frequency at which `gain` is 3 dB below its value at DC."""
        return half_power(self.gain, 2 * self.corner)


def draw_input(rng, bandwidth, tolerance, vswr):
    """Return an input whose worst VSWR up to the bandwidth is 30 % to 100 % of the way to the limit."""
    ohms, delay = 50 * (1 + rng.uniform(-tolerance, tolerance)), rng.uniform(0.02e-9, 0.4e-9)
    parts = rng.uniform([0.3, 0, 0], [1, 2500, 0.4]) / (2 * np.pi * bandwidth * 50)
    frequency, wanted = np.linspace(0, bandwidth, 400), 1 + (vswr - 1) * rng.uniform(0.3, 0.99)
    low, high = 0.0, 2.0
    for _ in range(12):
        middle = (low + high) / 2
        fits = Input(ohms, *(middle * parts), delay).vswr(frequency).max() <= wanted
        low, high = (middle, high) if fits else (low, middle)
    return Input(ohms, *(low * parts), delay)


def draw_oscilloscope(rng, sheet=None):
    """Return one of 2 GHz to 7 GHz or, given a sheet, one that meets it against the incident wave."""
    limits = sheet or Sheet()
    family, shape = draw_shape(rng)
    low, high = (sheet.bandwidth, sheet.bandwidth * sheet.margin) if sheet else (2e9, 7e9)
    bandwidth = float(np.exp(rng.uniform(np.log(low), np.log(high))))
    sign = rng.choice([-1, 1], 2)
    faults = {
        "echo": (0.3, (sign[0] * rng.uniform(0.01, 0.03), rng.uniform(1e-9, 10e-9))),
        "shelf": (0.25, (sign[1] * rng.uniform(0.01, 0.02), 1e6 * 30 ** rng.random())),
        "skin_db": (0.3, rng.uniform(0.1, 0.6)),
        "all_pass": (0.2, (bandwidth * rng.uniform(0.9, 1.5), rng.uniform(0.5, 1.2))),
    }
    scope = Oscilloscope(
        family,
        shape,
        bandwidth,
        draw_input(rng, bandwidth, limits.r_in_tolerance, limits.vswr),
        "incident" if rng.random() < 0.5 or sheet else "terminal",
        rng.uniform(-1, 1) * limits.dc_accuracy,
        **{name: fault for name, (chance, fault) in faults.items() if rng.random() < chance},
    )
    # Losses and echoes lower the bandwidth, so the maker widens the filter until the whole has it.
    while scope.bandwidth < bandwidth * (1 - 1e-9) or scope.bandwidth < low:
        scope = replace(scope, corner=scope.corner * max(1.002, bandwidth / scope.bandwidth))
    return scope
