"""What tolerances and temperature do to the attenuation: one part at a time, and all at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from scopedyn.circuits.circuit import Part
from scopedyn.circuits.nodal import Network
from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.uncertainty.distributions import DIVISORS, RECTANGULAR, Shape
from scopedyn.uncertainty.montecarlo import Progress, Simulation, simulate

# The temperature at which the netlist's values hold.
REFERENCE_CELSIUS = 25.0
OPERATIONS = 50_000_000_000
_SYSTEMS = 12_000  # solved at a time: arrays of this size stay in the cache


@dataclass(frozen=True)
class Climate:
    """The temperature is `celsius` ± `span`: one for all parts if `common`, or else each part's own."""

    celsius: float = REFERENCE_CELSIUS
    span: float = 20.0
    common: bool = True
    distribution: str = RECTANGULAR

    def span_of(self, part: Part) -> float:
        return self.span if part.span is None else part.span

    def scales(self, parts: Sequence[Part]) -> FloatArray:
        """Return each part's value at the middle temperature, over its value in the netlist."""
        return np.array([1 + part.coefficient * (self.celsius - REFERENCE_CELSIUS) for part in parts])

    def swings(self, parts: Sequence[Part]) -> FloatArray:
        """Return each part's fractional change from the middle temperature to its highest."""
        return np.asarray([part.coefficient * self.span_of(part) for part in parts] / self.scales(parts))


def moved_alone(network: Network, changes: FloatArray) -> FloatArray:
    """Return the first frequency's change of attenuation as each part alone changes by a fraction."""
    if not changes.any():
        return np.zeros(len(changes))
    with np.errstate(all="ignore"), threadpool_limits(1):
        moved = network.attenuation_db(np.hstack([1 + np.diag(changes), np.ones((len(changes), 1))]))[0]
    if not np.isfinite(moved).all():
        cause = "the circuit has no finite attenuation with one of its parts at a limit"
        raise network.circuit.error(cause, "Move the frequency a little off the resonance.")
    return np.asarray(moved[:-1] - moved[-1])


def largest_changes(network: Network, limits: FloatArray) -> FloatArray:
    """Return the larger change of the attenuation as each part alone goes to either of its limits."""
    changes = np.maximum(abs(moved_alone(network, limits)), abs(moved_alone(network, -limits)))
    # Ranking rounding errors would give an index of 1 to a part that does nothing.
    return np.where(changes > 1e-11, changes, 0.0)


def slopes(network: Network) -> FloatArray:
    """Return the attenuation's derivative by each part's fractional change."""
    step = np.full(len(network.parts), 1e-5)
    return np.asarray((moved_alone(network, step) - moved_alone(network, -step)) / (2 * step))


def all_of(distribution: str, parts: Sequence[Part], climate: Climate) -> tuple[list[Part], Climate]:
    """Return the parts and the climate with one distribution between the same limits."""
    alike = [replace(part, distribution=distribution, divisor=DIVISORS[distribution]) for part in parts]
    return alike, replace(climate, distribution=distribution)


def scatter(
    network: Network,
    parts: Sequence[Part],
    climate: Climate,
    trials: int | None,
    seed: int,
    progress: Progress | None = None,
) -> Simulation:
    """Simulate the attenuation at every frequency, and keep the trials of the first."""
    work = network.cost * len(network.frequencies)
    caps.at_most((trials or 0) * work, OPERATIONS, "operations", "Ask for fewer trials or --points.")
    standards = np.array([[part.tolerance / part.divisor] for part in parts])
    swings = climate.swings(parts)[:, None] / DIVISORS[climate.distribution]
    shapes = [Shape(part.distribution) for part in parts]
    members = {shape: [i for i, own in enumerate(shapes) if own == shape] for shape in dict.fromkeys(shapes)}
    step = max(min(_SYSTEMS, 4_000_000 // network.cost) // len(network.frequencies), 1)

    def model(generator: np.random.Generator, count: int) -> FloatArray:
        bought, warmed = np.empty((len(parts), count)), np.empty((1 if climate.common else len(parts), count))
        for shape, own in members.items():
            drawn = np.empty((len(own), count))
            shape.draw(generator, drawn)
            bought[own] = drawn
        Shape(climate.distribution).draw(generator, warmed)
        factors = (1 + standards * bought) * (1 + swings * warmed)
        return np.hstack([network.attenuation_db(factors[:, at : at + step]) for at in range(0, count, step)])

    most = max(math.floor(OPERATIONS / 10 / work), 1000)
    return simulate(model, trials, seed=seed, block=500, keep=1, most=most, progress=progress)
