import numpy as np
import pytest
from scipy import stats

from scopedyn.core.errors import InputError
from scopedyn.uncertainty.montecarlo import numerical_tolerance, simulate, trial_count, validates


def normal(generator, count):
    return generator.standard_normal((2, count)) * [[1], [3]] + [[0], [1e9]]


def test_the_seed_fixes_the_numbers_whatever_the_threads():
    one, many, other = (
        simulate(normal, 2500, seed=seed, block=300, threads=n) for seed, n in ((1, 1), (1, 4), (2, 1))
    )
    assert np.array_equal(one.samples, many.samples)
    assert not np.isin(one.samples[0], other.samples[0]).any()


def test_pooled_moments_are_those_of_all_trials_and_only_kept_outputs_are_stored():
    whole, kept = (simulate(normal, 2500, block=300, keep=keep) for keep in (None, 1))
    assert kept.samples.shape == (1, 2500)
    assert kept.mean == pytest.approx(whole.samples.mean(axis=1), rel=1e-12)
    assert kept.standard == pytest.approx(whole.samples.std(axis=1, ddof=1), rel=1e-7)


def test_intervals_of_a_skewed_distribution():
    run = simulate(lambda generator, count: generator.exponential(size=count), 400_000)
    assert run.symmetric_interval(0.95) == pytest.approx(stats.expon.ppf([0.025, 0.975]), rel=0.03)
    assert run.shortest_interval(0.95) == pytest.approx((0, stats.expon.ppf(0.95)), abs=0.02)


def test_adaptive_runs_meet_their_tolerance_about_as_often_as_promised():
    runs = [simulate(lambda g, n: 5 * g.standard_normal(n), None, seed=seed, threads=1) for seed in range(40)]
    misses = sum(abs(run.symmetric_interval(0.95)[1] - 5 * 1.959964) > 0.05 for run in runs)
    assert all(run.settled and run.trials >= 50_000 for run in runs)
    assert misses <= 4  # Two are expected.


def test_a_run_that_cannot_settle_says_so():
    run = simulate(lambda generator, count: generator.standard_normal(count), None, digits=4, most=60_000)
    assert (run.settled, run.trials) == (False, 60_000)


def test_a_trial_outside_the_models_domain_is_refused():
    with pytest.raises(InputError, match="no finite value"):
        simulate(lambda generator, count: np.sqrt(generator.normal(3, 1, count)), 10_000)


def test_validation_uses_half_the_last_digit_of_u():
    assert [numerical_tolerance(u, digits) for u, digits in ((0.00035, 2), (0.0539, 1), (2, 2))] == [
        5e-6,
        5e-3,
        0.05,
    ]
    assert validates((-3.88, 3.88), 0, 3.92, 2)
    assert not validates((-3.92, 3.86), 0, 3.92, 2)


def test_trials_are_read_as_people_write_them():
    assert [trial_count(text) for text in ("1e6", 5000, "Adaptive")] == [1_000_000, 5000, None]
    for bad in ("many", 0, 99, 100.5, "nan", 1e12):
        with pytest.raises(InputError):
            trial_count(bad)
