import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

import scopedyn
from tests.instruments import gain_of
from tests.oracles import low_pass

GAIN = gain_of(low_pass("chebyshev", 7, 3e9))
FITS = {
    "yule_walker": scopedyn.fit_yule_walker,
    "iir": scopedyn.fit_iir,
    "butterworth": scopedyn.fit_butterworth,
}


@pytest.mark.parametrize("order", [2, 3, 7, 26, 41])
@pytest.mark.parametrize("design", [scopedyn.fit_yule_walker, scopedyn.fit_iir])
def test_scipy_finds_the_same_response_from_sos_zpk_and_filtering(design, order):
    fit = design(GAIN, order)
    frequency = np.fft.rfftfreq(2**13, 1 / fit.rate)
    assert fit.sos.shape == ((order + 1) // 2, 6)
    assert signal.sosfreqz(fit.sos, frequency, fs=fit.rate)[1] == pytest.approx(fit(frequency), abs=1e-9)
    assert signal.freqz_zpk(*fit.zpk, frequency, fs=fit.rate)[1] == pytest.approx(fit(frequency), abs=1e-9)
    step = scopedyn.Waveform(np.repeat([0.0, 1.0], 300), 1 / fit.rate)
    assert scopedyn.propagate(step, fit).samples == pytest.approx(
        signal.sosfilt(fit.sos, step.samples), abs=1e-5
    )


def test_the_fits_are_those_of_characterise_whose_json_holds_the_sections():
    result = scopedyn.characterise(gain=GAIN)
    stored = json.loads(result.to_json())["fits"]
    for name, design in FITS.items():
        fit = design(GAIN)
        assert fit.residuals == pytest.approx(GAIN.magnitude - abs(fit(GAIN.frequency)), abs=1e-15)
        assert np.array_equal(result.fits[name]([1e9, 1e11]), fit([1e9, 1e11]))
        assert stored[name]["rate"] == fit.rate
        assert stored[name].get("sos") == (fit.sos.tolist() if fit.rate else None)


def test_above_its_nyquist_frequency_a_fit_keeps_falling_and_does_not_repeat():
    points = np.linspace(1e6, 5e9, 40)
    fit = scopedyn.fit_iir(gain_of(low_pass("butterworth", 6, 1e9), points))
    assert abs(fit(fit.rate)) == pytest.approx((fit.rate / 1e9) ** -6, rel=1e-4)


@pytest.mark.parametrize("design", FITS.values())
def test_a_fit_takes_frequencies_of_any_shape_and_sign_and_survives_pickling(design):
    fit = design(GAIN)
    assert isinstance(fit(1e9), complex)
    assert fit([[10**9, -(10**9)]]) == pytest.approx(np.array([[fit(1e9), fit(1e9).conjugate()]]), 1e-14)
    assert fit([]).shape == (0,)
    assert pickle.loads(pickle.dumps(fit))(9e10) == fit(9e10)
    for wrong in (np.nan, "1 GHz", 1j):
        with pytest.raises(scopedyn.InputError, match="hertz"):
            fit(wrong)


def test_what_is_given_of_a_butterworth_is_kept():
    fit = scopedyn.fit_butterworth(GAIN, cutoff="3 GHz", dc_gain=1.0)
    assert fit(3e9) == pytest.approx(-1j / 2**0.5)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: scopedyn.fit_iir("gain.csv"), "read_gain"),
        (lambda: scopedyn.fit_iir(GAIN, 1), "from 2 to 100"),
        (lambda: scopedyn.fit_yule_walker(GAIN, 2.5), "whole number"),
        (lambda: scopedyn.fit_butterworth(GAIN, cutoff=0), "above zero"),
    ],
)
def test_what_cannot_be_fitted_is_refused(call, said):
    with pytest.raises(scopedyn.InputError, match=said):
        call()


def test_the_designs_import_no_scipy():
    code = (
        "import sys, numpy as np, scopedyn; from scopedyn.fitting.designs import designs, judged;"
        "f = np.linspace(0, 5e9, 20); log = lambda f: -((f / 3e9) ** 2);"
        "gain = scopedyn.Gain(f, np.exp(log(f)));"
        "[judged(own, gain) for own in designs(gain, log, 8, None, None)]; sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
