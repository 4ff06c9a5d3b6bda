import numpy as np
import pytest
from hypothesis import given

import scopedyn
from scopedyn.propagation.correlation import Errors
from scopedyn.propagation.stationary import Stationary
from tests.instruments import random_bench, reading_of, seeds


def bounds(errors, gradient, longest=100e-9):
    own = Errors(errors.frequency, errors.standard, errors.parts, Stationary(longest))
    return own.combined(own.contributions(gradient))


@given(seeds)
def test_no_stationary_correlation_exceeds_the_bound_which_never_exceeds_the_general_one(seed):
    reading, rng = (
        reading_of(random_bench(seed, "minimum", "current"), "unknown"),
        np.random.default_rng(seed),
    )
    for name, errors in reading.errors.items():
        bound, terms = bounds(errors, reading.gradients[name]), reading.gradients[name] * errors.standard
        assert (bound <= reading.from_sources[name] * (1 + 1e-12)).all()
        apart = errors.frequency - errors.frequency[:, None]
        delays, shares = rng.uniform(-100e-9, 100e-9, 3) * rng.random(3) ** 3, rng.dirichlet([0.3] * 4)
        ripples = np.exp(2j * np.pi * apart[..., None] * delays) @ shares[1:] + shares[0] * (apart == 0)
        for correlation in (
            ripples,
            apart == 0,
            np.ones_like(apart),
            np.exp(-abs(apart) / rng.uniform(5e7, 2e9)),
        ):
            # Circular errors: each part has the real correlation, and the two are linked by the imaginary
            # one.
            own, across = np.real(correlation) * 1.0, np.imag(correlation * 1.0)
            matrix = np.block([[own, -across], [across, own]]) if errors.parts == 2 else own
            flat = terms.reshape(len(terms), -1)
            assert (np.einsum("qi,ij,qj->q", flat, matrix, flat) <= bound**2 * (1 + 1e-9)).all()


@pytest.mark.parametrize("parts", [1, 2])
@given(seeds)
def test_the_bound_is_the_worst_of_a_fine_sweep_of_delays(parts, seed):
    rng = np.random.default_rng(seed)
    frequency = np.sort(rng.uniform(0, 2e9, 15))
    gradient = rng.normal(size=(2, parts, 15))
    terms = gradient[:, 0] + (1j * gradient[:, 1] if parts == 2 else 0)
    swept = abs(terms @ np.exp(-2j * np.pi * np.outer(frequency, np.arange(-8e-9, 8e-9 + 1e-13, 2e-12))))
    errors = Errors(frequency, np.ones(15), parts, "unknown")
    expected = np.maximum(swept.max(axis=1), np.linalg.norm(terms, axis=1))
    assert bounds(errors, gradient, 8e-9) == pytest.approx(expected, rel=1e-4)


def test_a_result_with_unknown_correlation_says_what_stationary_gives(measurements):
    def run(**options):
        return scopedyn.characterise(measurements / "scope/scope.toml", **options).propagation

    unknown, stationary = run(correlation="unknown"), run(correlation="stationary")
    assert unknown.if_stationary_percent == pytest.approx(stationary.expanded_percent)
    assert stationary.if_stationary_percent is None
    short = run(correlation="stationary", longest_delay="5 ns")
    assert (
        short.from_data_percent["i60"]
        < stationary.from_data_percent["i60"]
        < unknown.from_data_percent["i60"]
    )
    with pytest.raises(scopedyn.InputError, match="no distribution"):
        run(correlation="stationary", trials=100)
