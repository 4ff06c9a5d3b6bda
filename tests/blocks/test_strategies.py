"""The package passes its own checks, and each check finds the fault that it is there for."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

import scopedyn
from scopedyn import strategies
from scopedyn.strategies import checks

OURS = {
    "check_round_trip": scopedyn.propagate,
    "check_linearity": scopedyn.propagate,
    "check_delay": scopedyn.propagate,
    "check_energy": scopedyn.propagate,
    "check_offset": scopedyn.propagate,
    "check_impedance": lambda reflection: reflection.input_impedance,
    "check_impedance_envelope": scopedyn.impedance_envelope,
    "check_gain_envelope": scopedyn.gain_envelope,
    "check_fit": scopedyn.fit_iir,
}


def by_plain_fft(waveform, response):
    count = len(waveform.samples)
    return np.fft.irfft(
        np.fft.rfft(waveform.samples) * response(np.fft.rfftfreq(count, waveform.interval)), count
    )


@pytest.mark.parametrize("name", [name for name in strategies.__all__ if name.startswith("check")])
def test_the_package_passes(name):
    getattr(strategies, name)(OURS[name], examples=10)


@pytest.mark.parametrize(
    ("name", "faulty", "said"),
    [
        ("check_round_trip", lambda w, h: np.fft.irfft(np.fft.rfft(w.samples)), "shape"),
        ("check_round_trip", lambda w, h: replace(w, start=0.0), "time axis"),
        ("check_round_trip", lambda w, h: w.samples * np.nan, "changes the pulse"),
        ("check_linearity", lambda w, h: np.clip(w.samples, -8, 8), "sum"),
        ("check_delay", by_plain_fft, "delay"),
        ("check_energy", lambda w, h: by_plain_fft(w, lambda f: h(f).real), "energy"),
        ("check_offset", by_plain_fft, "levels"),
        ("check_impedance", lambda r: 50 * (1 + r.s11) / (1 - r.s11), "another S11"),
        (
            "check_impedance_envelope",
            lambda r: (r.input_impedance * 1.01, r.input_impedance * 0.99),
            "bounds",
        ),
        (
            "check_gain_envelope",
            lambda g: (g.magnitude - g.uncertainty, g.magnitude + g.uncertainty),
            "bounds",
        ),
        ("check_fit", lambda g: SimpleNamespace(zpk=([0], [1.1], 1), rate=1e11), "pole"),
        ("check_fit", lambda g: SimpleNamespace(zpk=([0], [0.5j], 1), rate=1e11), "not real"),
        ("check_fit", lambda g: SimpleNamespace(zpk=([0], [0], 1), rate=1e11), "misses"),
    ],
)
def test_a_fault_is_found(name, faulty, said, monkeypatch):
    # Finding the simplest case takes most of the time.
    monkeypatch.setattr(checks, "settings", lambda **own: settings(**own | {"phases": ["generate"]}))
    with pytest.raises(AssertionError, match=said):
        getattr(strategies, name)(faulty)


@settings(max_examples=10)
@given(strategies.gains(), strategies.reflections(), strategies.pulses())
def test_what_is_drawn_is_physical_measurable_and_labelled(gain, reflection, pulse):
    assert gain.bandwidth is not None
    assert abs(reflection.s11).max() < 1
    assert 0.4e-9 < scopedyn.measure_records(pulse).records[0].rise_time < 1.6e-9
    assert all(own.origin.simulated for own in (gain, reflection, pulse))


def test_only_the_strategies_need_hypothesis_and_they_say_so():
    code = "import sys; sys.modules['hypothesis'] = None\nfrom scopedyn import *\nprint(1)\n"
    code += "import scopedyn.strategies"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.stdout == "1\n"
    assert "pip install hypothesis" in done.stderr
