"""The four cases in which an ideal pulse and a gain without gaps give too small a U, and a few drawn ones."""

import pytest

import scopedyn
from tests.studies.coverage import calibrated, covered
from tests.studies.world.cases import draw_case, known_misses

BARE = {"scope_pulse": "ideal"}, {"gaps": False}
WARNING = {
    "ringing": None,
    "shelf": "unmeasured_shelf",
    "echo": "unmeasured_echo",
    "all_pass": "unmeasured_phase",
}


@pytest.mark.parametrize("name", WARNING)
def test_a_known_miss_is_covered_or_gets_its_own_warning(name):
    case = known_misses()[name]
    assert not covered(calibrated(case, *BARE, modes=["recorded"])[0]).all()
    for row in calibrated(case):
        assert covered(row).all() or WARNING[name] in row["codes"], row["mode"]


def test_a_stored_result_says_how_much_the_shots_ring_and_only_if_they_do(tmp_path):
    found = {}
    for name in ("ringing", "echo"):
        case = known_misses()[name]
        (tmp_path / "result.json").write_text(scopedyn.characterise(case.write_scope(tmp_path)).to_json())
        result = scopedyn.calibrate(case.write_job(tmp_path, scope="result.json"))
        found[name] = dict(zip(result.warning_codes, result.warnings, strict=True)).get("ringing_not_in_u")
    assert "near 1.2 GHz" in found["ringing"]
    assert found["echo"] is None


def test_the_papers_sampling_row_gives_way_to_the_records_own(tmp_path):
    case = draw_case(7)
    case.write_scope(tmp_path, sample_rate=10e9)

    def sampling(**keys):
        rows = scopedyn.calibrate(case.write_job(tmp_path, **keys)).levels[0].metrics["rise_time"].budget.rows
        (row,) = (row for row in rows if row.kind == "sampling")
        return row.contribution

    # sqrt(2) * 50 ps / sqrt(3)
    assert sampling(digitiser="paper") == pytest.approx(40.8, rel=0.05)
    assert sampling() < 0.1 * 40.8
