"""A pulse and metrics that the package has never heard of, defined in a file alone."""

import numpy as np
import pytest
from scipy import optimize

import scopedyn
from scopedyn.loaders.standards.files import load_standard
from scopedyn.propagation.sensitivity import weights_of
from scopedyn.propagation.spectrum import sampled
from scopedyn.pulses.record import analyse
from tests.instruments import gain_of
from tests.oracles import low_pass

OWN = """
format = 1
name = "A pulse of our own"
unit = "V"

[pulse]
rate = "20 GS/s"
window = "400 ns"
shapes = [
  { kind = "heidler", amplitude = 100, rise = "2 ns", decay = "8 ns", exponent = 3 },
  { kind = "heidler", amplitude = -20, rise = "20 ns", decay = "20 ns", exponent = 4 },
]

[landmarks]
top = { kind = "first_peak" }
t20 = { kind = "rising", level = "0.2 top", before = "top" }
t80 = { kind = "rising", level = "0.8 top", after = "t20", before = "top" }
down = { kind = "falling", level = "0.4 top", after = "top" }
trough = { kind = "smallest", from = "down", to = "down + 50 ns" }
early = { kind = "smallest", from = "top", to = "down + 1 ns" }
line = { kind = "fitted", from = "top", to = "2 down - top", at = "top" }
later = { kind = "value", at = "t80 + 3 t80 - 3 t20" }

[metrics]
front = { time = "1.5 t80 - 1.5 t20" }
fall = { time = "down - top" }
dip = { level = "-trough", per = "top" }
early = { level = "early" }
line = { level = "line" }
later = { level = "later" }
shape = { time = "down - t20", per = "t80 - t20" }

[limits]
fall = { lower = "1 ns", upper = "20 ns" }
dip = { lower = 0, upper = "30 %" }
"""


def shape(time):
    t = np.maximum(time, 0) * 1e9

    def part(a, b, n):
        return (t / a) ** n / (1 + (t / a) ** n) * np.exp(-t / b + a / b * (n * b / a) ** (1 / n))

    return 100 * part(2, 8, 3) - 20 * part(20, 20, 4)


def expected():
    times = np.arange(0, 80e-9, 2e-13)
    curve = shape(times)
    top, height = times[curve.argmax()], curve.max()
    t20, t80, down = (
        optimize.brentq(lambda t, s=share: shape(t) - s * height, *ends, xtol=1e-18)
        for share, ends in ((0.2, (0, top)), (0.8, (0, top)), (0.4, (top, 30e-9)))
    )
    inside = (times >= top) & (times <= 2 * down - top)
    return {
        "front": 1.5 * (t80 - t20),
        "fall": down - top,
        "dip": -100 * curve.min() / height,
        "early": shape(down + 1e-9),
        "line": np.polyfit(1e9 * (times[inside] - top), curve[inside], 1)[1],
        "later": shape(4 * t80 - 3 * t20),
        "shape": 100 * (down - t20) / (t80 - t20),
    }


@pytest.fixture
def own(write):
    return write("own.toml", OWN)


def test_its_values_are_those_of_the_formula_in_a_model_and_in_a_record(own):
    gain = gain_of(low_pass("bessel", 4, 1e9))
    assert scopedyn.characterise(gain=gain, standard=own, voltage=1000).nominal == pytest.approx(
        expected(), rel=1e-4, abs=0
    )
    waveform = scopedyn.Waveform(3 - shape(np.arange(-200, 1000) / 10e9 + 1e-11), 1e-10, unit="V")
    record = scopedyn.measure_records(waveform, standard=own).to_dict()["records"][0]
    assert record["metrics"] == pytest.approx(expected(), rel=2e-4, abs=0)


def test_its_gradients_agree_with_central_differences(own):
    metrics, pulse = load_standard(own)[0].metrics, sampled(shape, 20e9, 400e-9)
    weights = weights_of(pulse, metrics.measure(pulse).gradients())
    for delay in (0.3e-9, 2e-9, 11e-9):
        change = np.exp(-2j * np.pi * pulse.frequency * delay - (pulse.frequency / 1e9) ** 2)
        ahead, behind = (metrics.measure(pulse.through(1 + step * change)).values for step in (1e-5, -1e-5))
        # As shares of each metric. A late echo leaves the early ones as they are, but for rounding.
        exact, stepped = (weights @ change).real / ahead, (ahead - behind) / 2e-5 / ahead
        np.testing.assert_allclose(exact, stepped, rtol=1e-5, atol=1e-9)


def test_a_records_own_uncertainty_is_the_scatter_of_noisy_records(own):
    metrics, random = load_standard(own)[0].metrics, np.random.default_rng(0)
    records = (shape((np.arange(-300, 900) + random.random()) / 10e9) for _ in range(60))
    pulses = [analyse(scopedyn.Waveform(random.normal(each, 0.2), 1e-10), metrics) for each in records]
    scatter = np.std([pulse.measured.values for pulse in pulses], axis=0)
    stated = np.mean([[part.standard for part in pulse.uncertainty.values()] for pulse in pulses], axis=0)
    # Sixty shots give a scatter to 9 %. A broad minimum's term holds its bias too.
    assert (scatter < 1.35 * stated).all()
    assert (scatter > 0.5 * stated).all()


@pytest.mark.parametrize(
    ("text", "trials"), [(OWN, 300), (OWN.replace('line = { level = "line" }', ""), 5000)]
)
def test_its_trials_scatter_as_its_gradients_say(write, text, trials):
    result = scopedyn.characterise(
        gain=gain_of(low_pass("bessel", 4, 1e9), u=0.002),
        standard=write("own.toml", text),
        phase="linear",
        correlation="independent",
        trials=trials,
    ).propagation
    assert result.monte_carlo.from_data_percent == pytest.approx(
        result.from_data_percent, rel=3.5 / np.sqrt(2 * trials)
    )


def test_a_common_gain_error_becomes_a_budget_row_of_a_level_alone(own, write):
    write("gain.csv", "frequency (GHz),gain,u (k=1)\n0.001,1,0.01\n1,1,0.01\n10,1,0.01\n")
    scope = write("scope.toml", 'gain = "gain.csv"\nstandard = "own.toml"\ncorrelation = "full"')
    rows = write("rows.csv", "source,value,unit,distribution,k\nDivider,2,%,normal,1\n")
    combined = {
        name: scopedyn.evaluate_budget(rows, scope=scope, metric=name).combined for name in ("line", "fall")
    }
    assert combined == pytest.approx({"line": np.hypot(2, 1), "fall": 2}, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"0.2 top"', '"0.2 tops"', r'line 16, key landmarks.t20: "tops" is no landmark(?s:.*)mean "top"'),
        ('"down - top"', '"down"', "no span of time"),
        ('"2 down - top"', '"2 down"', "no instant"),
        ('"down + 1 ns"', '"down 1 ns"', "cannot be read"),
        ('"down + 1 ns"', '"down + 1"', "cannot be read"),
        ('"first_peak"', '"last_peak"', "not a known kind of landmark"),
        (', after = "top"', "", "the key after is missing"),
        ('rise = "2 ns"', 'rise = "-2 ns"', r"pulse.shapes\[1\]: rise must be above zero"),
        ('unit = "V"', "", "key unit"),
        ('upper = "20 ns"', "upper = 20", "no usable limits"),
        ("dip = { lower", "dips = { lower", "not a known metric"),
    ],
)
def test_a_faulty_definition_is_refused_at_its_place(write, old, new, message):
    with pytest.raises(scopedyn.InputError, match=message):
        load_standard(write("own.toml", OWN.replace(old, new)))
