import numpy as np
import pytest

from scopedyn.core.waveform import Waveform
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.procedures.oscilloscope.contribution import scope_contribution
from tests.instruments import gain_of, gain_points
from tests.oracles import as_array, formula, low_pass, plain_metrics

ANALOG = low_pass("butterworth", 6, 1.2e9)
GAIN = gain_of(ANALOG, gain_points(5e9, 120))
FINE = (np.arange(80_000) - 4000) * 5e-12


def ringing(time):
    since = np.maximum(time, 0)
    return formula(time) + 2 * np.sin(2 * np.pi * 0.7e9 * since) * np.exp(-since / 5e-9) * (
        1 - np.exp(-since / 1e-9)
    )


def recorded(current, length=100e-9, scale=1.0, offset=0.0):
    time = np.arange(-400, length * 20e9) / 20e9 + 1.3e-11
    return Waveform(scale * current(time) + offset, 5e-11, unit="A")


@pytest.mark.parametrize("current", [formula, ringing])
def test_a_record_cut_off_on_its_tail_gives_the_deviation_of_the_whole_pulse(current):
    seen = np.fft.irfft(np.fft.rfft(current(FINE)) * ANALOG(np.fft.rfftfreq(len(FINE), 5e-12)))
    true, read = (plain_metrics(samples, 5e-12) for samples in (current(FINE), seen))
    result = characterise(gain=GAIN, phase="minimum", pulse=recorded(current, scale=-1, offset=0.3))
    assert result.polarity == -1
    assert as_array(result.nominal) == pytest.approx(true, rel=1e-3, abs=0)
    assert as_array(result.propagation.deviation_percent) == pytest.approx(100 * (read / true - 1), abs=0.05)


def test_a_short_record_has_no_i60_anywhere_in_the_result(tmp_path):
    result = characterise(gain=GAIN, pulse=recorded(formula, 50e-9), correlation="full", trials=200)
    own = result.propagation
    tables = (
        result.nominal,
        own.expanded_percent,
        own.monte_carlo.from_data_percent,
        result.envelope.expanded_percent,
    )
    assert [(table["i30"] is None, table["i60"] is None) for table in tables] == [(False, True)] * 4
    assert "i60" not in scope_contribution(result).terms
    result.save(tmp_path)
    assert "ends too soon for I60" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_second_peak_changes_as_the_largest_current_in_its_window():
    slow = low_pass("butterworth", 1, 60e6)
    seen = np.fft.irfft(np.fft.rfft(formula(FINE)) * (0.8 + 0.2 * slow(np.fft.rfftfreq(len(FINE), 5e-12))))
    gain = gain_of(lambda f: 0.8 + 0.2 * slow(f), np.geomspace(1e5, 2e10, 200), with_phase=True)
    second = characterise(gain=gain).second_peak
    assert second.nominal == pytest.approx(8.979222, rel=1e-5)
    assert second.deviation_percent == pytest.approx(
        100 * (seen[FINE > 10e-9].max() / 8.979222 - 1), abs=0.03
    )
