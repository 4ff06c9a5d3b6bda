"""Exact propagation and Monte Carlo against PyDynamic, a plain loop, and the cost of importing."""

import contextlib
import io

import numpy as np

from scopedyn.core.examples import examples_folder
from scopedyn.propagation.instrument import Bench
from scopedyn.propagation.trials import Trials
from scopedyn.uncertainty.montecarlo import simulate
from tests.benchmarks.harness import SCOPEDYN, peak_mib, process, python, report, seconds
from tests.instruments import reading_of, steep_bench
from tests.oracles import plain_metrics

HERE = "from tests.benchmarks.bench_scope import *\n"


def peak_uncertainty(bench, samples, rate=10e9):
    reading = reading_of(bench, rate=rate, window=samples / rate)
    return reading.from_sources["gain"][1] * reading.true.height, reading


def by_pydynamic(reading):
    """The covariance of the whole waveform by the DFT route, read at the instant of the peak."""
    from PyDynamic.uncertainty.propagate_DFT import GUM_DFT, DFT_multiply, GUM_iDFT

    pulse, gain = reading.pulse, reading.instrument.bench.gain
    count, response = pulse.count, reading.instrument.response("linear").real
    hats = np.array(
        [np.interp(pulse.frequency, gain.frequency, row) for row in np.diag(gain.log_uncertainty)]
    )
    factor = np.hstack([hats * response, 0 * hats])
    spectrum, spectrum_covariance = GUM_DFT(pulse.samples, np.zeros((count, count)))
    product = DFT_multiply(spectrum, np.r_[response, 0 * response], spectrum_covariance, factor.T @ factor)
    _, covariance = GUM_iDFT(*product)
    offset = (reading.outputs["linear"][1].t_top - pulse.start) / pulse.interval - np.arange(count)
    weights = np.sin(np.pi * offset) / np.tan(np.pi * offset / count) / count
    return np.sqrt(weights @ covariance @ weights)


def gradients():
    bench = Bench(steep_bench().gain, phase="linear")
    ours, reading = peak_uncertainty(bench, 4000)
    theirs = []
    (slow,) = seconds(lambda: theirs.append(by_pydynamic(reading)), repeats=1)
    (fast,) = seconds(lambda: peak_uncertainty(bench, 4000), repeats=20)
    report(
        "u(peak), 4,000 samples: relative difference from PyDynamic", abs(ours / theirs[0] - 1), at_most=1e-6
    )
    report(
        "u(peak), 4,000 samples: times faster than PyDynamic",
        slow / fast,
        at_least=1000,
        note=f"{fast * 1e3:.1f} ms, {slow:.1f} s",
    )
    minimum = steep_bench(phase="minimum")
    small, large = seconds(
        *(lambda n=n: peak_uncertainty(minimum, n, 40e9) for n in (100_000, 1_000_000)), repeats=3
    )
    report(
        "1,000,000 against 100,000 samples: time (N log N gives 12)",
        large / small,
        at_most=13,
        note=f"{large:.2f} s",
    )
    memory = peak_mib(HERE + "peak_uncertainty(steep_bench(phase='minimum'), 1_000_000, 40e9)")
    report("1,000,000 samples: MiB", memory, at_most=1024)


def plain_trial(reading, gain_errors, s11_errors, base):
    """Interpolate, take the minimum phase, transform back twenty times oversampled, and measure."""
    bench, pulse = reading.instrument.bench, reading.pulse
    wide, log_gain = base
    log_gain = log_gain + np.interp(wide, bench.gain.frequency, gain_errors)
    cepstrum = np.fft.irfft(log_gain)
    cepstrum[1 : len(wide) - 1] *= 2
    cepstrum[len(wide) :] = 0
    gain = np.exp(np.fft.rfft(cepstrum)[: len(pulse.frequency)])
    s11 = np.interp(pulse.frequency, bench.reflection.frequency, bench.reflection.s11 + s11_errors)
    output = pulse.amplitude * gain * 50 * (1 + s11) / (1 - s11) / bench.r_in
    output[0] *= 2
    return plain_metrics(np.fft.irfft(output, 20 * pulse.count, norm="forward") / 2, pulse.interval / 20)


def run(count, rate=10e9, threads=None):
    trials = Trials(reading_of(steep_bench(phase="minimum"), rate=rate, window=400e-9))
    return simulate(trials, count, block=trials.block, threads=threads)


def by_pydynamic_mc(reading, count):
    from PyDynamic.uncertainty.propagate_MonteCarlo import MC
    from scipy import signal

    b, a = signal.butter(6, 3.4e9, fs=10e9)
    covariance = np.diag((1e-4 * np.r_[a[1:], b]) ** 2)
    with contextlib.redirect_stdout(io.StringIO()):
        MC(reading.pulse.samples, 0.0, b, a, covariance, runs=count)


def monte_carlo():
    # The paper's grid, on which the plain loop is at its fastest.
    reading = reading_of(steep_bench(phase="minimum"), rate=10e9, window=400e-9)
    trials, rng = Trials(reading), np.random.default_rng(0)
    wide = reading.instrument.wide_frequency
    base = wide, reading.instrument.bench.log_gain(wide)

    def plain(draws):
        pairs = zip(draws["gain"][0].T, (draws["s11"][0] + 1j * draws["s11"][1]).T, strict=True)
        return (
            np.array([plain_trial(reading, gain, s11, base) for gain, s11 in pairs]).T
            / reading.true.values[:, None]
            - 1
        )

    draws = trials.draw(rng, 1000)
    expected = plain(draws)
    worst = (abs(trials.evaluate(draws) - expected) / expected.std(axis=1, keepdims=True)).max()
    report("Monte Carlo: largest difference from the plain loop, in % of a deviation", 100 * worst, at_most=1)
    counts = np.array([500, 200_000, 50_000, 1000, 50_000])
    times = seconds(
        lambda: plain(trials.draw(rng, 500)),
        lambda: run(200_000),
        lambda: run(50_000, threads=1),
        lambda: by_pydynamic_mc(reading, 1000),
        lambda: [rng.standard_normal((1000, 860)) for _ in range(50)],
        repeats=3,
    )
    loop, ours, single, peer, floor = 1e6 * np.array(times) / counts
    report(
        "Monte Carlo: times faster than the plain loop",
        loop / ours,
        at_least=20,
        note=f"{ours:.1f} us, {loop:.0f} us",
    )
    report("Monte Carlo: the same on one thread", loop / single, note=f"{single:.1f} us")
    report("Monte Carlo: times faster than PyDynamic's MC", peer / ours, note=f"{peer:.0f} us")
    report("Monte Carlo: times the cost of drawing 860 normal numbers", ours / floor, note=f"{floor:.1f} us")
    report("Monte Carlo: a million trials, MiB", peak_mib(HERE + "run(1_000_000, 40e9)"), at_most=500)


def start_up():
    scope = examples_folder() / "scope" / "scope.toml"
    whole, heavy = seconds(
        process(*SCOPEDYN, "characterise", scope, "--json"), python("import scipy.signal, skrf")
    )
    report(
        "characterise --json: times importing scipy.signal and skrf",
        whole / heavy,
        at_most=1.5,
        note=f"{whole:.2f} s",
    )
    helping, light = seconds(process(*SCOPEDYN, "--help"), python("import numpy"), repeats=10)
    report("--help: times importing numpy", helping / light, at_most=3, note=f"{helping:.2f} s")


def main():
    start_up()
    monte_carlo()
    gradients()
