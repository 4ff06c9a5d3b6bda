import pytest
from GTC import persistence


def test_the_shared_tables_and_model_are_read(cli, shared):
    peak = cli("budget", shared / "cases" / "human_esd" / "budget_peak.csv", "--json").json
    assert (peak["combined"], peak["unit"], peak["k"], peak["estimate"]) == (
        pytest.approx(3.980, abs=5e-4),
        "%",
        2,
        None,
    )
    assert (len(peak["rows"]), peak["monte_carlo"]) == (6, None)
    mass = cli(
        "budget", shared / "cases" / "mass_jcgm101.toml", "--trials", "200000", "--seed", 3, "--json"
    ).json
    assert (mass["estimate"], mass["combined"]) == pytest.approx((1.234, 0.0539), abs=5e-5)
    assert mass["monte_carlo"]["interval"] == pytest.approx([1.0844, 1.3836], abs=0.002)
    assert (mass["monte_carlo"]["validated"], mass["settings"]["seed"]) == (False, 3)


@pytest.mark.parametrize(
    ("flags", "status", "verdict"),
    [
        (["--upper", "1ns"], 0, "pass"),
        (["--lower", "0.7ns", "--upper", "1ns"], 0, "conditional pass"),
        (["--upper", "750"], 1, "conditional fail"),
        (["--upper", "750", "--decision-rule", "simple"], 1, "fail"),
        (["--lower", "1ns", "--unit", "%"], 1, "fail"),
        (["--lower", "0.9ns", "--unit", "%"], 1, "conditional fail"),
    ],
)
def test_the_verdict_sets_the_exit_status(cli, measurements, flags, status, verdict):
    run = cli(
        "budget", measurements / "human_esd" / "rise_time.toml", "--estimate", "800ps", *flags, "--json"
    )
    assert (run.status, run.json["conformity"]["verdict"]) == (status, verdict)


@pytest.mark.parametrize(
    "flags",
    [
        ["--k", "0"],
        ["--k", "nan"],
        ["--k", "2", "--coverage", "0.95"],
        ["--coverage", "1"],
        ["--trials", "1e9"],
        ["--seed", "-1"],
    ],
)
def test_a_bad_flag_is_refused(cli, measurements, flags):
    run = cli("budget", measurements / "human_esd" / "printed_peak.csv", *flags)
    assert (run.status, run.out) == (2, "")


def test_the_terminal_shows_the_rounded_result_and_the_largest_of_many_rows(cli, write):
    rows = "".join(f"row {i},{10 if i == 77 else 1},mV,1\n" for i in range(301))
    run = cli("budget", write("b.csv", "source,value,unit,k\n" + rows), "--estimate", "1234.5mV")
    assert "(1234 ± 40) mV" in run.out
    assert "row 77 " in run.out
    assert len(run.out.splitlines()) < 70


def test_gtc_loads_the_archive_with_the_reported_figures(cli, measurements, tmp_path):
    path = measurements / "human_esd" / "rise_time.toml"
    result = cli("budget", path, "--estimate", "800ps", "--out", tmp_path, "--gtc", "--json").json
    rise = persistence.loads_json((tmp_path / "budget.gtc.json").read_text("utf-8"))["Rise_time"] + 0.0
    assert result["warnings"] == []
    assert (rise.x, rise.u, rise.df) == pytest.approx((800, result["combined"], result["effective_dof"]))
