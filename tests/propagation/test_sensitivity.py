from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from scopedyn.core.response import Gain, TwoPort
from scopedyn.propagation.correlation import Errors
from tests.instruments import random_bench, reading_of, seeds, steep_bench


def deviation_with(reading, deviations):
    each = [
        reading.true.relative(
            reading.metrics.measure(curve.through(reading.instrument.change(phase, deviations)))
        )
        for phase, (curve, _) in reading.outputs.items()
    ]
    return np.mean(each, axis=0)


@pytest.mark.parametrize("source", ["current", "matched", "chain"])
@pytest.mark.parametrize("phase", ["minimum", "linear", "measured", "unknown"])
@settings(max_examples=3)
@given(seeds)
def test_gradients_agree_with_central_differences(phase, source, seed):
    reading, rng = reading_of(random_bench(seed, phase, source)), np.random.default_rng(seed)
    assert len(reading.gradients) == 2 + (phase == "measured") + (source == "chain")
    for name, gradient in reading.gradients.items():
        largest = abs(gradient).max(axis=(1, 2))
        one_point = np.zeros(gradient.shape[1:])
        one_point[rng.integers(len(one_point)), rng.integers(8)] = 1
        for direction in (one_point, rng.uniform(-1, 1, gradient.shape[1:])):
            ahead, behind = (deviation_with(reading, {name: step * direction}) for step in (1e-5, -1e-5))
            error = (ahead - behind) / 2e-5 - (gradient * direction).sum(axis=(1, 2))
            assert (abs(error) <= 1e-4 * largest + 1e-9).all(), name


@pytest.mark.parametrize("phase", ["minimum", "linear"])
def test_gradients_predict_what_changed_data_really_give(phase):
    bench = replace(random_bench(5, phase, "chain"), interpolation="linear")
    reading, step = reading_of(bench), 1e-6
    gain, reflection, link = bench.gain, bench.reflection, bench.links[0]
    fourth = {name: np.arange(gradient.shape[-1]) == 4 for name, gradient in reading.gradients.items()}
    one_way = link.s * np.where(fourth["chain 1"][:, None, None], [[1, 1 / (1 + step)], [1 + step, 1]], 1)
    changed = {
        ("gain", 0): replace(
            bench, gain=Gain(**vars(gain) | {"magnitude": gain.magnitude * (1 + step * fourth["gain"])})
        ),
        ("s11", 0): replace(bench, reflection=replace(reflection, s11=reflection.s11 + step * fourth["s11"])),
        ("s11", 1): replace(
            bench, reflection=replace(reflection, s11=reflection.s11 + 1j * step * fourth["s11"])
        ),
        ("chain 1", 0): replace(bench, links=(TwoPort(link.frequency, one_way),)),
    }
    for (name, part), other in changed.items():
        slope = (reading_of(other).deviation - reading.deviation) / step
        assert slope == pytest.approx(reading.gradients[name][:, part, 4], abs=1e-3 * abs(slope).max()), name


@given(seeds)
def test_no_correlation_matrix_exceeds_the_bound_and_one_reaches_it(seed):
    reading, rng = (
        reading_of(random_bench(seed, "minimum", "current"), "unknown"),
        np.random.default_rng(seed),
    )
    for name, errors in reading.errors.items():
        bound = reading.from_sources[name]
        terms = (reading.gradients[name] * errors.standard).reshape(4, -1)
        for rank in (1, 2, 10):
            factors = rng.standard_normal((terms.shape[1], rank))
            factors /= np.linalg.norm(factors, axis=1, keepdims=True)
            assert (np.linalg.norm(terms @ factors, axis=1) <= bound * (1 + 1e-12)).all()
        assert (terms * np.sign(terms)).sum(axis=1) == pytest.approx(bound)


FREQUENCY = np.array([1e7, 1e8, 3e8, 1e9, 1.2e9])
DECAYING = np.exp(-abs(FREQUENCY - FREQUENCY[:, None]) / 4e8)
BLOCKS = np.array([[[4.0, 1.0], [1.0, 2.0]]]) * np.arange(1, 6)[:, None, None]


@pytest.mark.parametrize(
    ("correlation", "matrix"),
    [("independent", np.eye(5)), ("full", np.ones((5, 5))), (4e8, DECAYING), (DECAYING, DECAYING)],
)
def test_each_correlation_gives_the_quadratic_form_of_its_matrix_and_draws_with_it(correlation, matrix):
    standard, gradient = np.array([1, 2, 0.5, 3, 1.0]), np.random.default_rng(0).standard_normal((3, 2, 5))
    errors, covariance = Errors(FREQUENCY, standard, 2, correlation), matrix * np.outer(standard, standard)
    expected = np.sqrt(np.einsum("qpi,ij,qpj->q", gradient, covariance, gradient))
    assert errors.combined(errors.contributions(gradient)) == pytest.approx(expected, rel=1e-12)
    drawn = errors.draw(np.random.default_rng(1), 100_000)
    assert np.einsum("qpi,pin->qn", gradient, drawn).std(axis=1) == pytest.approx(expected, rel=0.01)


def test_single_precision_draws_are_normal_and_independent():
    drawn = Errors(FREQUENCY, np.ones(5), 2, "independent").draw(
        np.random.default_rng(1), 100_001, np.float32
    )
    assert stats.kstest(drawn.ravel(), "norm").pvalue > 0.01
    for power in (1, 2):
        assert np.corrcoef(drawn.reshape(10, -1) ** power) == pytest.approx(
            np.eye(10), abs=4 / np.sqrt(100_001)
        )


def test_a_covariance_of_real_and_imaginary_parts_is_used_at_each_point():
    gradient = np.random.default_rng(0).standard_normal((3, 2, 5))
    each = np.einsum("qip,pij,qjp->qp", gradient, BLOCKS, gradient)
    for correlation, expected in (
        ("independent", np.sqrt(each.sum(axis=1))),
        ("unknown", np.sqrt(each).sum(axis=1)),
    ):
        errors = Errors(FREQUENCY, np.ones(5), 2, correlation, BLOCKS)
        assert errors.combined(errors.contributions(gradient)) == pytest.approx(expected, rel=1e-12)
    drawn = Errors(FREQUENCY, np.ones(5), 2, "independent", BLOCKS).draw(np.random.default_rng(1), 100_000)
    assert np.cov(drawn[:, 2]) == pytest.approx(BLOCKS[2], rel=0.04)


def test_the_waveform_band_at_30_ns_is_the_uncertainty_of_i30():
    reading = reading_of(steep_bench(phase="unknown"), "unknown")
    value, standard = reading.band([1e-9, 30e-9])
    assert value[1] == pytest.approx(reading.true.values[2] * (1 + reading.deviation[2]))
    assert standard[1] / reading.true.values[2] == pytest.approx(np.hypot(*reading.from_sources.values())[2])
