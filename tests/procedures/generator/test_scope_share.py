"""Where a job, its shots and each kind of scope meet."""

import numpy as np
import pytest

from scopedyn import InputError, Waveform, calibrate, characterise, compare, measure_records
from scopedyn.core.response import Gain, Reflection
from scopedyn.procedures.oscilloscope.contribution import scope_contribution
from tests.jobs import HEAD, PEAK, as_csv, job, level
from tests.oracles import formula
from tests.studies.world.cases import draw_case

SHEET = 'bandwidth = "3 GHz"\ndc_accuracy = "1 %"\nsource = "matched"\n'
SHOTS = '[[levels]]\nvoltage = "4 kV"\nshots = "shot*.csv"\n'
POINTS = np.linspace(1e6, 8e9, 161)


def gaussian(frequency, bandwidth):
    return 0.5 ** ((frequency / bandwidth) ** 2 / 2)


def rows(result, metric, index=0):
    own = result.levels[index].metrics[metric].budget.budget.inputs
    return {row.kind: row.standard for row in own}


def test_shots_at_different_rates_and_lengths_get_the_oscilloscopes_true_deviation(tmp_path, write):
    time = np.arange(-2000, 38000) * 12.5e-12
    seen = np.fft.irfft(np.fft.rfft(formula(time)) * gaussian(np.fft.rfftfreq(40000, 12.5e-12), 2e9))
    for number, (step, end) in enumerate([(4, 9000), (2, 20000), (4, 12000)]):
        some = slice(number, end, step)
        write(f"shot{number}.csv", as_csv(time[some], 0.2 * (1 + number / 1000) * seen[some]))
    table = "".join(f"{f},{gaussian(f, 2e9)}\n" for f in POINTS)
    write("gain.csv", "frequency (Hz),gain\n" + table)
    write(
        "scope.toml",
        'gain = "gain.csv"\ngain_uncertainty = "1 % k=2"\nphase = "linear"\ncorrelation = "full"',
    )
    plain, corrected = (
        calibrate(job(tmp_path, HEAD, f'scope = "scope.toml"\ncorrect = {correct}\n', SHOTS))
        for correct in ("false", "true")
    )
    assert rows(plain, "peak")["deviation"] == pytest.approx(100 * (1 - seen.max() / PEAK), abs=0.02)
    assert rows(plain, "peak")["calibration"] == pytest.approx(0.5, rel=0.01)
    assert corrected.levels[0].metrics["peak"].mean == pytest.approx(1.001 * PEAK, rel=2e-4)


def test_one_scope_behind_two_transfer_impedances_warns_once_and_has_no_empty_row(tmp_path, write):
    write("gain.csv", "frequency (MHz),gain\n100,1\n500,0.99\n1000,0.97\n1500,0.9\n")
    write("scope.toml", 'gain = "gain.csv"\nreference_frequency = "100 MHz"\ndc_accuracy = "1 %"\n')
    time = np.arange(-200, 1400) / 20e9
    write("shot.csv", as_csv(time, 0.1 * formula(1.2 * time)))
    other = SHOTS + "transfer_impedance = 0.1\n"
    result = calibrate(job(tmp_path, HEAD, 'scope = "scope.toml"\n', level(tmp_path, "2 kV", [7.5]), other))
    assert result.warning_codes.count("content_beyond_data") == 1
    assert rows(result, "peak")["dc_accuracy"] == pytest.approx(1 / 3**0.5, rel=0.02)
    assert "dc_accuracy" not in rows(result, "rise_time")


def test_a_stored_result_for_other_limits_is_refused_and_one_for_another_edge_is_warned_of(tmp_path, write):
    write(
        "band.toml",
        'based_on = "js-002"\nname = "At 1 GHz"\nlimits_bandwidth = "1 GHz"\n[limits]\npeak.upper = 9',
    )
    write("result.json", characterise(write("scope.toml", SHEET), standard="js-002").to_json())
    time = np.maximum(np.arange(-300, 1500) * 2e-11, 0)
    write("shot.csv", as_csv(np.arange(1800) * 2e-11, np.exp(-time / 2e-9) * np.sin(time / 0.8e-9)))
    head = 'transfer_impedance = 1\nscope = "result.json"\n'
    with pytest.raises(InputError, match="another limits_bandwidth"):
        calibrate(job(tmp_path, 'standard = "band.toml"\n', head, SHOTS))
    assert "unlike_pulse" in calibrate(job(tmp_path, 'standard = "js-002"\n', head, SHOTS)).warning_codes


def test_the_envelope_of_a_relative_gain_holds_the_dc_accuracy_or_is_incomplete():
    gain = Gain(POINTS, gaussian(POINTS, 3e9), np.full(161, 1e-6))
    s11 = Reflection(POINTS, np.zeros(161, dtype=complex), uncertainty=np.full(161, 1e-9))
    keys = {"gain": gain, "s11": s11, "reference_frequency": "1 MHz"}
    assert scope_contribution(characterise(**keys), method="envelope").incomplete
    result = characterise(**keys, dc_accuracy="2 %")
    share = scope_contribution(result, method="envelope")
    assert result.envelope.expanded_percent["i60"] == pytest.approx(4 / 3**0.5, rel=2e-3)
    assert np.linalg.norm([term.standard_percent for term in share.terms["i60"]]) == pytest.approx(
        2 / 3**0.5, rel=2e-3
    )
    assert not share.incomplete


def test_a_voltage_pulses_results_say_once_that_its_probe_is_not_modelled(tmp_path, write):
    time = np.maximum(np.arange(-300, 3000) * 2e-10, 0)
    volts = np.exp(-time / 60e-9) - np.exp(-time / 3e-9)
    write("shot.csv", as_csv(np.arange(3300) * 2e-10, volts))
    scope, head = write("scope.toml", SHEET), 'standard = "iec61000-4-4:50ohm"\nratio = 2000\n'
    results = [
        characterise(scope, standard="iec61000-4-4:50ohm"),
        measure_records(Waveform(volts, 2e-10, unit="V"), standard="iec61000-4-4:50ohm"),
        calibrate(job(tmp_path, head, SHOTS)),
        calibrate(job(tmp_path, head, 'scope = "scope.toml"\n', SHOTS)),
    ]
    assert [result.assumption_codes.count("probe") for result in results] == [1] * 4
    assert "probe" not in characterise(scope).assumption_codes


def test_a_ratio_of_zero_is_not_said_to_lack_the_oscilloscope(tmp_path, write):
    time = np.maximum(np.arange(-300, 6000) * 5e-8, 0)
    write("shot.csv", as_csv(np.arange(6300) * 5e-8, np.exp(-time / 68e-6) - np.exp(-time / 0.4e-6)))
    write("scope.toml", SHEET)
    head = 'standard = "iec61000-4-5:1.2/50"\nratio = 4000\nscope = "scope.toml"\n'
    result = calibrate(job(tmp_path, head, SHOTS))
    assert result.levels[0].metrics["undershoot"].mean == 0
    assert "scope_not_in_budget" not in result.warning_codes


@pytest.mark.parametrize(("damping", "leaps"), [(0.39, True), (0.6, False)])
def test_u_of_a_settling_time_holds_the_swing_that_the_gains_errors_can_lift_out_of_its_band(damping, leaps):
    # The third swing is exp(-3 pi z / sqrt(1 - z^2)): 1.85 % for z = 0.39, and 0.09 % for z = 0.6.
    angle, damped = np.maximum(np.arange(-600, 3000) * 0.03, 0), np.sqrt(1 - damping**2)
    step = 1 - np.exp(-damping * angle) * (np.cos(damped * angle) + damping / damped * np.sin(damped * angle))
    gain = Gain(POINTS, gaussian(POINTS, 6e9), 0.002 * gaussian(POINTS, 6e9))
    pulse = Waveform(step, 3e-11, unit="V")
    result = characterise(gain=gain, phase="linear", standard="step", pulse=pulse, gaps=False)
    own, settling = result.propagation, result.nominal["settling_time"]
    middle = 1e-9 * angle[np.argmax(step > 0.5)]
    to_third_swing = 100 * ((3e-9 * np.pi / damped - middle) / settling - 1)
    assert (own.unknowns["leap"].standard_percent["settling_time"] > 1) == leaps
    assert not leaps or to_third_swing < own.expanded_percent["settling_time"] < 1.3 * to_third_swing
    assert own.unknowns["leap"].standard_percent["rise_time"] == 0


def test_routes_without_calibration_points_do_not_differ_in_their_correlation(measurements):
    result = compare([measurements / "scope" / f"{name}.toml" for name in ("data_sheet", "certificate")])
    assert "unlike_scopes" not in result.warning_codes


def test_u_of_a_mean_holds_the_undershoot_that_noise_alone_gives_every_shot(tmp_path, write):
    time, random = np.maximum(np.arange(-300, 3000) * 2e-7, 0), np.random.default_rng(0)
    volts = (time / 4e-6) ** 3 * np.exp(-time / 4e-6)
    for number in range(8):
        write(f"shot{number}.csv", as_csv(np.arange(3300) * 2e-7, random.normal(volts, 0.01)))
    result = calibrate(job(tmp_path, 'standard = "iec61000-4-5:8/20"\ntransfer_impedance = 7e-4\n', SHOTS))
    own = result.levels[0].metrics["undershoot"]
    assert 4 * own.type_a < own.mean < own.expanded < 3 * own.mean


@pytest.mark.parametrize(("number", "warned"), [(47, True), (82, False)])
def test_ringing_near_the_end_of_a_correction_is_warned_of(tmp_path, number, warned):
    # The first generator rings at 1.9 GHz, sampled at 10 GS/s, and reads 4.8 % fast. The second is smooth.
    case = draw_case(number, None, "matched")
    case.write_steps(tmp_path)
    assert ("near_cutoff" in calibrate(case.write_job(tmp_path, correct=True)).warning_codes) == warned


def test_a_tail_that_has_died_away_keeps_the_oscilloscopes_rows_at_their_absolute_size(tmp_path, write):
    time = np.arange(-200, 1600) / 20e9
    write("shot.csv", as_csv(time, 0.2 * formula(time) * np.exp(-((time / 28e-9) ** 2))))
    write("scope.toml", SHEET)
    result = calibrate(job(tmp_path, HEAD, 'scope = "scope.toml"\n', SHOTS))
    own = result.levels[0].metrics["i60"]
    assert own.mean < 0.05
    # 1 % of the formula's 4.0 A, as a rectangular limit.
    assert rows(result, "i60")["dc_accuracy"] * own.mean == pytest.approx(4.0 / 3**0.5, rel=0.03)
    assert {"small_level", "short_record"}.intersection(result.warning_codes) == {"small_level"}


def test_steps_that_are_too_short_to_correct_a_pulse_are_refused_once(tmp_path, write, measurements):
    time = np.maximum(np.arange(-300, 4000) * 2e-10, 0)
    for number in (1, 2):
        volts = number * (np.exp(-time / 150e-9) - np.exp(-time / 4e-9))
        write(f"shot{number}.csv", as_csv(np.arange(4300) * 2e-10, volts))
    head = 'standard = "js-001:short"\ntransfer_impedance = 1\ncorrect = true\n'
    with pytest.raises(InputError, match="the record is too short") as raised:
        calibrate(job(tmp_path, head, f"scope = '{measurements / 'scope/steps.toml'}'\n", SHOTS))
    assert raised.value.file.endswith("step01.csv")
