"""How often the stated uncertainty covers the true error: `python -m tests.studies.smooth [COUNT]`.

Each instrument has a known analog response, from which an outside computation gives the true errors. The
package sees only calibration points, with errors drawn at their stated sizes, and uses its defaults.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from scopedyn.core.response import Gain, Reflection
from scopedyn.procedures.oscilloscope.characterisation import characterise
from tests.instruments import FAMILIES, gain_points
from tests.oracles import METRICS, as_array, deviation_percent, input_ohms, low_pass


def unit_errors(rng, frequency):
    """Standard normal errors that are independent, common to all points, or smooth in frequency."""
    kind = rng.integers(3)
    if kind < 2:
        return rng.standard_normal(1 if kind else len(frequency)) * np.ones(len(frequency))
    angle = 2 * np.pi * frequency / rng.uniform(0.3e9, 3e9)
    return rng.standard_normal() * np.cos(angle) + rng.standard_normal() * np.sin(angle)


def one_instrument(seed):
    """Return the true errors, the default expanded uncertainty, and the envelope total, in percent."""
    rng = np.random.default_rng(seed)
    bandwidth = np.exp(rng.uniform(np.log(1e9), np.log(6e9)))
    analog = low_pass(rng.choice(FAMILIES), rng.integers(2, 11), bandwidth)
    response = analog if rng.integers(2) else lambda frequency: abs(analog(frequency))
    parts = {
        "resistance": rng.uniform(49.5, 50.5),
        "farads": rng.uniform(0, 1e-12),
        "henries": rng.uniform(0, 1e-9),
    }
    true = deviation_percent(lambda frequency: response(frequency) * input_ohms(frequency, **parts) / 50)

    points = gain_points(bandwidth * rng.uniform(1.0, 2.0), rng.integers(20, 60))
    relative = rng.uniform(0.001, 0.01) * (1 + points / bandwidth)
    magnitude = abs(response(points)) * (1 + relative * unit_errors(rng, points))
    frequency = np.linspace(1e6, 4e9, 201)
    ohms, u = input_ohms(frequency, **parts), rng.uniform(0.001, 0.004) * (1 + frequency / 4e9)
    s11 = (ohms - 50) / (ohms + 50) + u * (unit_errors(rng, frequency) + 1j * unit_errors(rng, frequency))
    result = characterise(
        gain=Gain(points, magnitude, relative * magnitude), s11=Reflection(frequency, s11, uncertainty=u)
    )
    return true, as_array(result.propagation.expanded_percent), as_array(result.envelope.expanded_percent)


def rates_and_widths(results):
    """Return the share covered and the mean U, each for (propagation, envelope) by metric."""
    true, *totals = np.array(results).transpose(1, 0, 2)
    return (abs(true) <= np.array(totals)).mean(axis=1), np.mean(totals, axis=1)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        rates, widths = rates_and_widths(list(pool.map(one_instrument, range(count), chunksize=10)))
    print(f"{count} simulated instruments: share covered, and mean U")
    for method, rate, width in zip(("propagation", "envelope"), rates, widths, strict=True):
        cells = (f"{m} {100 * r:.1f} %, {w:.2f} %" for m, r, w in zip(METRICS, rate, width, strict=True))
        print(f"{method:<12}", *cells, sep=" | ")
