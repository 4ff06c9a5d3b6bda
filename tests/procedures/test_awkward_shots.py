"""Shots whose faults hide between the samples."""

import numpy as np
import pytest

from scopedyn import Waveform, measure_records
from tests.oracles import TRUE, formula, low_pass

FINE = (np.arange(80_000) - 4000) * 5e-12


def bump(height, at, width):
    return height * np.exp(-(((FINE - at) / width) ** 2))


def seen(current, response):
    return np.fft.irfft(np.fft.rfft(current) * response(np.fft.rfftfreq(len(FINE), 5e-12)))


def shots(current, rate, count, step=1e-6, ceiling=np.inf):
    rng = np.random.default_rng(0)
    for _ in range(count):
        time = np.arange(-15e-9, 80e-9, 1 / rate) + rng.uniform(0, 1 / rate)
        noisy = np.interp(time, FINE, current) + rng.normal(0, 0.04, len(time))
        yield Waveform(np.round(np.minimum(noisy, ceiling) / step) * step, 1 / rate, unit="A")


def test_a_large_pre_pulse_that_returns_to_the_baseline_is_not_the_first_peak():
    (record,) = measure_records(shots(formula(FINE) + bump(7, -4e-9, 0.4e-9), 20e9, 1)).records
    assert (record.peak, record.rise_time * 1e9) == pytest.approx((TRUE[1], TRUE[0] * 1e9), rel=0.02)
    assert "pre_pulse" in [finding.kind for finding in record.findings]


@pytest.mark.parametrize("ceiling", [17, 30])
def test_a_narrow_overshoot_that_is_clipped_in_a_sample_or_two_is_warned_of(ceiling):
    current = seen(formula(FINE) + bump(6, 1.3e-9, 0.25e-9), low_pass("bessel", 4, 2.5e9))
    result = measure_records(shots(current, 5e9, 5, 17 / 220, ceiling))
    assert any("may all be clipped" in warning for warning in result.warnings) == (ceiling == 17)


@pytest.mark.parametrize("bandwidth", [1e9, 2e9])
def test_a_correction_that_cannot_restore_an_overshoot_says_so(write, bandwidth):
    response, frequency = low_pass("butterworth", 8, bandwidth), np.linspace(1e6, 3 * bandwidth, 121)
    rows = "".join(f"{f},{abs(h)}\n" for f, h in zip(frequency, response(frequency), strict=True))
    write("gain.csv", "frequency (Hz),gain\n" + rows)
    scope = write("scope.toml", 'gain = "gain.csv"\nphase = "minimum"\n')
    current = formula(FINE) + bump(4, 1.2e-9, 0.3e-9)
    for record in measure_records(shots(seen(current, response), 20e9, 3), scope=scope, correct=True).records:
        restored = record.peak == pytest.approx(current.max(), rel=0.007)
        assert restored != ("beyond_bandwidth" in [finding.kind for finding in record.findings])
