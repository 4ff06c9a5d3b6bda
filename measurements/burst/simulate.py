"""Write the simulated burst generator's records: `python simulate.py [DIR]`."""

import sys
from pathlib import Path

import numpy as np

LABEL = "Simulated by simulate.py. No instrument was measured."
RATIO = 1000


def pulse(voltage, generator):
    """Return the times and the volts of one pulse across 50 ohm, as 8 bits at 5 GS/s record it."""
    time = np.arange(-125, 475) / 5e9
    since = np.maximum(time - generator.uniform(0, 2e-10), 0)
    front = (since / generator.normal(3.7e-9, 0.04e-9)) ** 1.8
    shape = front / (1 + front) * np.exp(-since / generator.normal(49e-9, 0.4e-9)) / 0.72
    shape *= 1 + 0.04 * np.sin(2 * np.pi * 35e6 * since) * np.exp(-since / 40e-9)
    volts = voltage / 2 * generator.normal(1.02, 0.005) * shape / RATIO
    step = abs(voltage) / RATIO * 0.7 / 256
    return time, step * np.round(volts / step + generator.normal(0.3, 0.6, len(time)))


def write_shots(folder):
    generator = np.random.default_rng(5)
    for kilovolts in (1, -1, 4, -4):
        for shot in range(1, 6):
            times, volts = pulse(1000 * kilovolts, generator)
            rows = (f"{t * 1e9:z.1f},{v:z.4f}" for t, v in zip(times, volts, strict=True))
            path = folder / f"{kilovolts:+d}kV" / f"shot{shot}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            text = "\n".join([f"# {LABEL}", "time (ns),CH1 (V)", *rows]) + "\n"
            path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_shots((Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent) / "shots")
