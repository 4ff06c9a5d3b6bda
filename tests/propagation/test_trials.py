import numpy as np
import pytest

from scopedyn.core.errors import InputError
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.propagation.trials import Trials
from scopedyn.uncertainty.montecarlo import simulate
from tests.instruments import random_bench, reading_of, reflection_of, steep_bench
from tests.oracles import as_array, plain_metrics


def by_whole_transforms(reading, draws, trial):
    deviations = {name: own[..., trial].astype(float) for name, own in draws.items()}
    curves = [
        curve.through(reading.instrument.change(phase, deviations))
        for phase, (curve, _) in reading.outputs.items()
    ]
    return (
        np.mean([plain_metrics(c.oversampled(40), c.interval / 40) for c in curves], axis=0)
        / reading.true.values
        - 1
    )


@pytest.mark.parametrize(
    "bench",
    [steep_bench(phase="minimum"), steep_bench(0.08, phase="unknown"), random_bench(1, "measured", "chain")],
    ids=["steep", "large errors", "chain"],
)
def test_each_trial_is_within_a_hundredth_of_a_standard_deviation_of_a_whole_transform(bench):
    reading = reading_of(bench)
    trials = Trials(reading)
    assert all(trials.shortcuts.values())
    draws = trials.draw(np.random.default_rng(3), 30)
    plain = np.array([by_whole_transforms(reading, draws, trial) for trial in range(30)]).T
    assert (abs(trials.evaluate(draws) - plain) < 0.01 * plain.std(axis=1, keepdims=True)).all()


def test_a_trial_far_outside_the_windows_is_still_right():
    reading = reading_of(steep_bench(0.002, phase="minimum"))
    trials = Trials(reading)
    draws = {name: 40 * own for name, own in trials.draw(np.random.default_rng(3), 4).items()}
    assert np.isnan(trials.shortcuts["minimum"].metrics(draws)).any()
    plain = np.array([by_whole_transforms(reading, draws, trial) for trial in range(4)]).T
    assert trials.evaluate(draws) == pytest.approx(plain, abs=1e-4)


def test_the_numbers_do_not_depend_on_the_threads():
    trials = Trials(reading_of(steep_bench(phase="minimum")))
    one, three = (simulate(trials, 1500, seed=4, block=400, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.samples, three.samples)


def run(u, correlation, trials, phase="minimum"):
    bench = steep_bench(u)
    options = {"phase": phase, "correlation": correlation, "trials": trials, "r_in": 50.252}
    return characterise(gain=bench.gain, s11=bench.reflection, **options)


@pytest.mark.parametrize(
    ("correlation", "phase"), [("independent", "minimum"), ("400 MHz", "unknown"), ("full", "linear")]
)
def test_small_uncertainties_agree_with_the_linear_result_within_the_sampling_error(correlation, phase):
    own = run(0.003, correlation, 10_000, phase).propagation
    linear = as_array(own.from_data_percent)
    assert as_array(own.monte_carlo.from_data_percent) == pytest.approx(linear, rel=3.5 / np.sqrt(2 * 10_000))
    shift = as_array(own.monte_carlo.deviation_percent) - as_array(own.deviation_percent)
    assert (abs(shift) < 3.5 * linear / np.sqrt(10_000)).all()
    assert False not in own.monte_carlo.validated.values()


def test_large_uncertainties_reject_the_linear_result():
    result = run(0.12, "independent", 4000)
    assert result.propagation.monte_carlo.validated["rise_time"] is False
    assert any("rejects the first-order result" in warning for warning in result.warnings)


def test_trials_that_destroy_the_pulse_are_drawn_again_with_a_warning():
    result = run(0.3, "independent", 300)
    assert result.propagation.monte_carlo.redrawn
    assert any("drawn again" in warning for warning in result.warnings)


def test_more_trials_than_a_large_model_can_finish_are_refused():
    with pytest.raises(InputError, match="trials of a model this large"):
        characterise(gain=steep_bench().gain, s11=reflection_of(count=20_000), correlation="full", trials=2e7)


def test_adaptive_trials_stop_once_they_can_confirm_the_linear_result():
    own = characterise(
        gain=steep_bench(0.002).gain, phase="linear", correlation="full", trials="adaptive"
    ).propagation
    assert own.monte_carlo.settled
    assert own.monte_carlo.validated == dict.fromkeys(own.deviation_percent, True)
