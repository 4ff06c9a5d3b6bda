"""Each kind of pulse through an oscilloscope, and on to a certificate."""

import runpy
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import signal

import scopedyn
from scopedyn.core.response import Gain
from scopedyn.loaders.standards.files import load_standard
from scopedyn.procedures.oscilloscope.figures import reading_of
from scopedyn.procedures.oscilloscope.scope import load_scope
from scopedyn.procedures.oscilloscope.stimulus import restored, stimulus_of
from scopedyn.propagation.sensitivity import root_sum_square, weights_of
from scopedyn.propagation.spectrum import sampled
from scopedyn.pulses.record import analyse
from scopedyn.pulses.shapes import SeriesRLC
from tests.pulses.coverage import case_of, records

BURST, OPEN, SHORT = "iec61000-4-4:50ohm", "iec61000-4-5:1.2/50", "iec61000-4-5:8/20"
FILTERS = [([1], [1, 1]), signal.bessel(4, 1, analog=True, norm="mag"), signal.butter(4, 1, analog=True)]


def responses(x):
    """Return a Gaussian, a one-pole, a Bessel and a Butterworth response at x times their bandwidth."""
    return [2 ** (-(x**2) / 2), *(np.polyval(b, 1j * x) / np.polyval(a, 1j * x) for b, a in FILTERS)]


def on_grid(name, shapes=None):
    standard = load_standard(name)[0]
    pulse = replace(standard.pulse, shapes=shapes or standard.pulse.shapes)
    # The grid is made for the standard's own edge, and another may be three times as fast.
    rate = pulse.rate * (3 if shapes else 1)
    return standard.metrics, sampled(partial(pulse, voltage=pulse.setting), rate, pulse.window)


# The rows were computed apart, by convolution. That for HBM is by the highest point, as into 500 ohm.
@pytest.mark.parametrize(
    ("name", "bandwidth", "percent", "shapes"),
    [
        (BURST, 400e6, (1.10, 1.88, 1.02, -0.57), None),
        (BURST, 1e9, (0.17, 0.27, 0.15, -0.04), None),
        (OPEN, 1e6, (3.3, 9.5, 3.1, -18.9), None),
        (OPEN, 10e6, (0.02, 0.04, 0.02, -0.01), None),
        (SHORT, 100e3, (8.2, 8.8, 8.1, 6.5), None),
        (SHORT, 1e6, (0.08, 0.12, 0.07, 0.0), None),
        ("burst/ring_wave.toml", 20e6, (0.0, 0.01, 0.0, 0.06), None),
        ("js-001:500ohm", 350e6, (7.1, 10.3, 7.2, -1.7), (SeriesRLC(1, 1500, 2e-6, 100e-12),)),
    ],
)
def test_what_bandwidth_does_to_the_edge(name, bandwidth, percent, shapes, measurements):
    metrics, pulse = on_grid(measurements / name if name.endswith("toml") else name, shapes)
    rises = [metrics.measure(pulse.through(own)).rise for own in responses(pulse.frequency / bandwidth)]
    assert 100 * (np.array(rises) / metrics.measure(pulse).rise - 1) == pytest.approx(
        percent, rel=0.02, abs=0.05
    )


def test_characterise_gives_that_from_a_gain_table():
    x = np.geomspace(1e-3, 30, 120)
    result = scopedyn.characterise(gain=Gain(1e5 * x, abs(responses(x)[3])), phase="minimum", standard=SHORT)
    assert result.propagation.deviation_percent["front_time"] == pytest.approx(6.5, abs=0.05)
    assert (result.pulse_unit, result.nominal["peak"]) == ("A", pytest.approx(2000, rel=1e-4))


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("iec61000-4-4:1000ohm", (0.95 * 4000 * 1.0027, 5.1221e-9, 49.415e-9)),
        (OPEN, (4000 * 1.0003, 1.1979e-6, 49.525e-6, 0)),
        ("js-001:500ohm", (4 * 0.4714, 6.95e-9)),
        ("step", (1, 1e-9, 25.3827, 7.173727e-9 / 1.463491)),
    ],
)
def test_a_standards_own_pulse_has_its_computed_figures_on_its_grid(name, figures):
    metrics, pulse = on_grid(name)
    assert metrics.measure(pulse).values == pytest.approx(figures, rel=1e-3, abs=0)


@pytest.mark.parametrize("name", [BURST, OPEN, SHORT, "js-001:short", "js-001:500ohm", "js-002", "step"])
def test_gradients_agree_with_central_differences(name):
    metrics, pulse = on_grid(name, (SeriesRLC(1, 0.9, 10.5e-6, 6.5e-6),) if name == SHORT else None)
    x = pulse.frequency * metrics.measure(pulse).rise
    # An echo makes the pulse ring, so that the farthest point from a line need not lie on a window's end.
    for echo in (0.0, 0.03):
        own = pulse.through(2 ** (-((x / 3) ** 2)) * (1 + echo * 2j * x * np.exp(-4j * np.pi * x)))
        measured = metrics.measure(own)
        weights = weights_of(own, measured.gradients())
        for delay in (0.3, 2.5):
            change = np.exp(-2j * np.pi * x * delay - x**2)
            ahead, behind = (metrics.measure(own.through(1 + h * change)).values for h in (1e-5, -1e-5))
            exact, stepped = (weights @ change).real, (ahead - behind) / 2e-5
            np.testing.assert_allclose(exact / measured.scales, stepped / measured.scales, 1e-4, 1e-6)


@pytest.mark.parametrize("name", [BURST, "js-002"])
def test_trials_scatter_as_the_gradients_say(name):
    x = np.geomspace(1e-3, 8, 30)
    gain = Gain(3e9 * x, abs(responses(x)[2]), 0.002 * abs(responses(x)[2]))
    own = scopedyn.characterise(
        gain=gain, standard=name, phase="linear", correlation="independent", trials=2000
    ).propagation
    assert own.monte_carlo.from_data_percent == pytest.approx(own.from_data_percent, rel=0.06)


def test_noise_on_a_slow_tail_does_not_set_the_oscilloscopes_share(measurements):
    scope, case = load_scope(measurements / "scope/scope.toml"), case_of("1.2/50")
    standard = load_standard(OPEN)[0]
    clean, noisy = (
        root_sum_square(
            reading_of(
                scope, restored(scope, standard, [analyse(w, standard.metrics) for w in own], "V")
            ).from_sources
        )
        for own in ([replace(case, interval=0.04).recorded()], records("1.2/50", 3))
    )
    assert noisy[2] == pytest.approx(clean[2], rel=0.1)


ONE_GIGAHERTZ = """
based_on = "js-002"
name = "Our limits"
limits_bandwidth = "1 GHz"
[limits]
rise_time = { upper = "350 ps" }
"""


def test_limits_that_include_the_oscilloscope_forbid_its_removal(write, measurements):
    own, scope = write("own.toml", ONE_GIGAHERTZ), measurements / "scope/scope.toml"
    with pytest.raises(scopedyn.InputError, match="include an oscilloscope of 1 GHz"):
        scopedyn.measure_records(case_of("cdm").recorded(), standard=own, scope=scope, correct=True)
    loaded = load_scope(scope, standard=own)
    assert reading_of(loaded, stimulus_of(loaded)).true.rise == pytest.approx(297e-12, abs=0.5e-12)


@pytest.mark.parametrize("kind", ["8/20", "hbm", "cdm", "step"])
def test_a_certificate_holds_the_true_figures_within_u(kind, write):
    case = case_of(kind)
    for number, own in enumerate(records(kind, 3)):
        write(f"{number}.csv", "\n".join(["time (s),CH1 (V)", *map("{},{}".format, own.times, own.samples)]))
    factor = "ratio" if kind == "step" else "transfer_impedance"
    job = f'standard = "{case.standard}"\n{factor} = 1\n{factor}_uncertainty = "1 % k=2"\n'
    (level,) = scopedyn.calibrate(
        write("job.toml", f'{job}[[levels]]\nvoltage = 1000\nshots = "*.csv"')
    ).levels
    true = analyse(case.recorded(), case.definitions()).values()
    assert list(level.metrics) == list(true)
    for name, own in level.metrics.items():
        # Three shots give k = 2 too few degrees of freedom, so the test takes twice that.
        assert abs(own.mean - true[name]) < 2 * own.expanded < 0.1 * (100 if own.metric.per else own.mean)


def test_a_voltage_takes_a_ratio_and_a_current_a_transfer_impedance(cli, measurements):
    shot = measurements / "burst/shots/-4kV/shot1.csv"
    plain, divided = (
        cli("metrics", shot, "--standard", BURST, *more, "--json").json for more in ((), ("--ratio", "60dB"))
    )
    assert divided["records"][0]["metrics"]["peak"] == pytest.approx(1000 * plain["records"][0]["peak"])
    assert (plain["warning_codes"], divided["warning_codes"]) == (["values_undivided"], [])
    assert "--ratio instead" in cli("metrics", shot, "--standard", BURST, "--transfer-impedance", "1").err
    assert "is a current" in cli("metrics", shot, "--standard", SHORT, "--ratio", "10").err


def test_the_examples_script_makes_its_records(measurements, tmp_path):
    runpy.run_path(str(measurements / "burst/simulate.py"))["write_shots"](tmp_path)
    stored = sorted((measurements / "burst/shots").glob("*/*.csv"))
    assert [path.read_text() for path in sorted(tmp_path.glob("*/*.csv"))] == [
        path.read_text() for path in stored
    ]
