"""The simulated world is what it says that it is."""

import ast
from pathlib import Path

import numpy as np
import pytest

from tests import oracles
from tests.studies.world import certificates, records
from tests.studies.world.cases import draw_case
from tests.studies.world.generators import Generator
from tests.studies.world.oscilloscopes import Oscilloscope, Sheet
from tests.studies.world.shapes import classic


def test_the_truth_uses_no_code_of_the_package():
    for path in (Path(__file__).parent / "world").glob("*.py"):
        imports = [
            n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Import | ast.ImportFrom)
        ]
        assert not any("scopedyn" in ast.unparse(line) for line in imports)


def test_the_plain_generator_is_the_standards_pulse():
    assert oracles.as_array(Generator().metrics) == pytest.approx(oracles.TRUE, rel=2e-5)
    response = oracles.low_pass("bessel", 4, 1e9)
    found = oracles.as_array(Generator().deviation_percent(response))
    assert found == pytest.approx(oracles.deviation_percent(response), abs=0.005)


def test_a_case_depends_on_its_number_alone():
    assert np.array_equal(draw_case(7).shots()[1], draw_case(7).shots()[1])
    assert draw_case(7).traits != draw_case(8).traits


@pytest.mark.parametrize("number", range(12))
def test_an_oscilloscope_meets_its_data_sheet(number):
    scope = draw_case(number, Sheet(4e9, 0.02, 0.005, 1.3)).scope
    band = np.linspace(0, 4e9, 4001)
    gain, s11 = abs(scope.through(band)), scope.input.s11(band)
    assert (gain / gain[0]).min() > 0.5**0.5
    assert abs(gain[0] / (1 + s11[0]) - 1) <= 0.02
    assert abs((1 + s11[0]) / (1 - s11[0]) - 1) <= 0.005
    assert abs(s11).max() <= 0.3 / 2.3


def test_a_certificates_errors_have_the_stated_size_at_every_point():
    rng, frequency = np.random.default_rng(0), np.linspace(1e6, 3e9, 6)
    gain = np.array([certificates.gain_errors(rng, frequency) for _ in range(2000)])
    s11 = np.array([certificates.reflection_errors(rng, frequency) for _ in range(2000)])
    assert np.std([gain, s11.real, s11.imag], axis=1) == pytest.approx(np.ones((3, 6)), abs=0.06)


def test_a_step_through_one_pole_is_an_exponential():
    scope = Oscilloscope("classic minimum", classic("butterworth", 1), 0.1e9)
    pulser, quiet = records.Pulser(1.0, 0.0, 40e-12, 0.0, 0.0), records.Digitiser(bits=20, jitter=0.0)
    time, (volts,) = records.steps(np.random.default_rng(0), pulser, scope, quiet, count=1)
    settling = (time > 1e-9) & (time < 6e-9)
    assert np.polyfit(time[settling], np.log(1 - volts[settling]), 1)[0] == pytest.approx(
        -0.2e9 * np.pi, 1e-3
    )
    assert volts[[0, -1]] == pytest.approx([0, 1], abs=1e-5)
