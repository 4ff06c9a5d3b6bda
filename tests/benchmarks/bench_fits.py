"""The three fits, and a pulse through one, against what scipy takes to import and to filter."""

import numpy as np
from scipy import signal

import scopedyn
from scopedyn.core.examples import examples_folder
from tests.benchmarks.harness import python, report, seconds


def main():
    path = examples_folder() / "scope" / "gain.csv"
    read = f"import scopedyn as s; gain = s.read_gain({str(path)!r})"
    fitted, only_read, imported = seconds(
        python(f"{read}; s.fit_yule_walker(gain), s.fit_iir(gain), s.fit_butterworth(gain)"),
        python(read),
        python("import scipy.signal"),
    )
    report("The three fits with their imports / import scipy.signal", (fitted - only_read) / imported)

    fit = scopedyn.fit_iir(scopedyn.read_gain(path))
    pulse = scopedyn.Waveform(scopedyn.iec_current(np.arange(-1000, 99_000) / fit.rate), 1 / fit.rate)
    ours, theirs = seconds(
        lambda: scopedyn.propagate(pulse, fit), lambda: signal.sosfilt(fit.sos, pulse.samples)
    )
    report("propagate 1e5 samples / sosfilt, which holds at the fit's rate only", ours / theirs)
