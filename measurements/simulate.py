"""Write the simulated oscilloscopes' data and the simulated generator's shots: `python simulate.py [DIR]`."""

import sys
from pathlib import Path

import numpy as np
from scipy import signal

from scopedyn.pulses.current import iec_current

LABEL = "Simulated by simulate.py. No instrument was measured."
TRANSFER_OHM = 0.2


def low_pass(frequency, bandwidth=3.1e9):
    """Return a ninth-order Butterworth response, with the ripple of a small echo in the front end."""
    butterworth = signal.freqs_zpk(*signal.butter(9, 1, analog=True, output="zpk"), frequency / bandwidth)[1]
    return butterworth * (
        1 + 0.012 * frequency / (frequency + 0.8e9) * np.exp(-2j * np.pi * frequency * 1.1e-9)
    )


def reflection(frequency):
    """Return S11 of 50.15 ohm and 0.35 pF behind 0.55 nH, with an echo from the connector."""
    omega = 2 * np.pi * frequency
    ohms = 1j * omega * 0.55e-9 + 1 / (1 / 50.15 + 1j * omega * 0.35e-12)
    return (ohms - 50) / (ohms + 50) + 0.03j * frequency / 4e9 * np.exp(-1j * omega * 1.3e-9)


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def write_gain(path, bandwidth, generator):
    megahertz = np.r_[1, 10, 30, 50, 100, 200, np.linspace(300, 5000, 36).round(-1)]
    expanded_db = 0.04 + 0.25 * (megahertz / 5000) ** 1.5
    gain_db = 20 * np.log10(abs(low_pass(megahertz * 1e6, bandwidth))) + generator.normal(0, expanded_db / 6)
    rows = (f"{f:g},{g:z.3f},{u:.3f}" for f, g, u in zip(megahertz, gain_db, expanded_db, strict=True))
    write(path, [f"# {LABEL}", "frequency (MHz),gain (dB),uncertainty k=2 (dB)", *rows])


def write_scopes(folder):
    generator = np.random.default_rng(1)
    write_gain(folder / "gain.csv", 3.05e9, generator)
    write_gain(folder / "gain_2ghz.csv", 2.05e9, generator)
    frequency = np.linspace(1e6, 4e9, 409)
    s11 = reflection(frequency) + generator.normal(0, 1e-4, (409, 2)) @ [1, 1j]
    rows = (f"{f / 1e6:.4f} {s.real:.6f} {s.imag:.6f}" for f, s in zip(frequency, s11, strict=True))
    write(folder / "s11.s1p", [f"! {LABEL}", "# MHz S RI R 50", *rows])


def incident(frequency):
    """Return the 3 GHz oscilloscope's reading over the wave that a matched source sends it."""
    return low_pass(frequency, 3.05e9) * (1 + reflection(frequency))


def write_certificate(folder):
    """Write an ordinary certificate of the 3 GHz oscilloscope: its flatness, and its VSWR."""
    generator = np.random.default_rng(3)
    megahertz = np.r_[0.05, 1, 3, 10, 20, 30, 50, 70, np.arange(100, 4101, 100)]
    expanded_db = 0.05 + 0.1 * megahertz / 4000
    gain_db = 20 * np.log10(abs(incident(megahertz * 1e6) / incident(megahertz[:1] * 1e6)))
    gain_db += generator.normal(0, expanded_db / 6)
    rows = [f"{f:g},{g:z.3f},{u:.3f}" for f, g, u in zip(megahertz, gain_db, expanded_db, strict=True)]
    heading = "frequency (MHz),deviation from 50 kHz (dB),uncertainty k=2 (dB)"
    write(folder / "flatness.csv", [f"# {LABEL}", heading, "0.05,Ref,", *rows[1:]])
    megahertz = np.r_[10, np.arange(250, 4001, 250)]
    size = abs(reflection(megahertz * 1e6) + generator.normal(0, 1e-3, (len(megahertz), 2)) @ [1, 1j])
    rows = (f"{f:g},{(1 + s) / (1 - s):.3f},0.012" for f, s in zip(megahertz, size, strict=True))
    write(folder / "vswr.csv", [f"# {LABEL}", "frequency (MHz),VSWR,uncertainty k=2", *rows])


def write_steps(folder):
    """Write 16 steps of 250.3 mV and 42 ps, as the 3 GHz oscilloscope records them at 10 GS/s."""
    generator, time = np.random.default_rng(4), np.arange(-4000, 28000) / 160e9
    frequency, kept = np.fft.rfftfreq(len(time), 1 / 160e9), slice(2400, 18400, 16)
    pulser = np.exp(-0.5 * (2 * np.pi * frequency * 42e-12 / 2.563) ** 2) * np.sinc(frequency / 160e9)
    for number in range(1, 17):
        delay = np.exp(-2j * np.pi * frequency * (generator.uniform(0, 1e-10) - time[0]))
        volts = 0.2503 * np.cumsum(np.fft.irfft(pulser * incident(frequency) * delay))[kept]
        step = 0.4 / 256
        codes = np.round(volts / step + generator.normal(0.3, 0.5, len(volts)))
        rows = (f"{t * 1e9:z.1f},{v * 1e3:z.2f}" for t, v in zip(time[kept], step * codes, strict=True))
        write(folder / f"step{number:02}.csv", [f"# {LABEL}", "time (ns),CH1 (mV)", *rows])


def discharge(voltage, generator):
    """Return the times and the volts of one shot, as the 3 GHz oscilloscope records it at 10 GS/s."""
    time = np.arange(-800, 15200) / 40e9
    since = np.maximum(time - generator.uniform(0, 1e-10), 0)
    ringing = (
        0.5
        * voltage
        / 4000
        * np.sin(2 * np.pi * 330e6 * since)
        * np.exp(-since / 9e-9)
        * (1 - np.exp(-since / 2e-9))
    )
    current = (
        iec_current(since / generator.normal(1.02, 0.008), voltage * generator.normal(1.01, 0.007)) + ringing
    )
    frequency = np.fft.rfftfreq(len(time), 1 / 40e9)
    volts = TRANSFER_OHM * np.fft.irfft(np.fft.rfft(current) * low_pass(frequency, 3.05e9))
    kept = slice(400, 4000, 4)
    step = abs(voltage) / 4000 * 4.0 / 256
    noisy = volts[kept] + generator.normal(0.3 * step, 0.5 * step, len(time[kept]))
    return time[kept], np.round(noisy / step) * step


def write_shots(folder):
    generator = np.random.default_rng(2)
    for kilovolts in (2, -2, 4, -4, 6, -6, 8, -8):
        for shot in range(1, 6):
            rows = (
                f"{t * 1e9:z.1f},{v:z.4f}"
                for t, v in zip(*discharge(1000 * kilovolts, generator), strict=True)
            )
            write(
                folder / f"{kilovolts:+d}kV" / f"shot{shot}.csv", [f"# {LABEL}", "time (ns),CH1 (V)", *rows]
            )


def write_check(folder):
    """Write three shots at +4 kV, half a year later, when the generator gives 7 % less."""
    generator = np.random.default_rng(5)
    for shot in range(1, 4):
        rows = (f"{t * 1e9:z.1f},{v:z.4f}" for t, v in zip(*discharge(3720, generator), strict=True))
        write(folder / f"shot{shot}.csv", [f"# {LABEL}", "time (ns),CH1 (V)", *rows])


if __name__ == "__main__":
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    write_scopes(root / "scope")
    write_certificate(root / "scope")
    write_steps(root / "scope" / "steps")
    write_shots(root / "generator" / "shots")
    write_check(root / "generator" / "check")
