import numpy as np
import pytest

from tests.studies import coverage
from tests.studies.world.cases import draw_case, known_misses


def test_a_certificate_reads_what_the_world_says_that_the_oscilloscope_does():
    case = known_misses()["ringing"]
    recorded, corrected = coverage.calibrated(case)
    assert recorded["error"] == pytest.approx(list(case.deviation_percent(case.generator).values()), abs=0.2)
    assert not recorded["incomplete"]
    assert np.linalg.norm(corrected["error"]) < np.linalg.norm(recorded["error"])
    assert "ringing above 1 GHz" in coverage.report([recorded, corrected])


def test_a_miss_is_silent_only_without_a_fitting_warning(monkeypatch):
    monkeypatch.setattr(coverage, "FITTING_CODES", frozenset({"fits"}))
    outcomes = [([-3, 0, 0, 0], ["other"]), ([3, 3, 0, 0], ["fits"]), ([1, 1, 1, 1], []), ([0, 0, 0, 0], [])]
    figures = coverage.summary(
        [{"error": e, "expanded": [2] * 4, "scope": [1] * 4, "codes": codes} for e, codes in outcomes]
    )
    assert figures["covered"].tolist() == [50, 75, 100, 100]
    assert figures["silent misses"].tolist() == [25, 0, 0, 0]
    assert figures["warned"] == 25


@pytest.mark.parametrize("number", range(3))
def test_a_drawn_case_runs_from_its_files(number):
    case = draw_case(number)
    (row,) = coverage.calibrated(case, modes=["recorded"])
    # What is left is the noise and the scatter of five shots.
    assert row["error"][1:] == pytest.approx(
        list(case.deviation_percent(case.generator).values())[1:], abs=1.5
    )
