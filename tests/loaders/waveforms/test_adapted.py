import numpy as np
import pytest
from hypothesis import given

from scopedyn.core.errors import InputError
from scopedyn.loaders.waveforms import read_waveforms
from tests.loaders.waveforms import makers
from tests.loaders.waveforms.makers import CODES
from tests.loaders.waveforms.test_binary import DAMAGE, assert_is_the_record, assert_sound_or_refused, damaged


def codes_of(record):
    return [warning.code for warning in record.origin.warnings]


def test_siglent_version_4_holds_its_probe_factor_once(write):
    (record,) = read_waveforms(write("misnamed.csv", makers.siglent()), 2)
    assert_is_the_record(record)
    assert (record.channel, record.limits, codes_of(record)) == ("CH2", None, [])
    assert "probe factor of 10" in record.origin.notes[-1]


def test_rigol_wfm_is_read_with_a_warning(write):
    (record,) = read_waveforms(write("misnamed.csv", makers.rigol_wfm()))
    assert_is_the_record(record)
    assert (record.channel, codes_of(record)) == ("CH2", ["unverified_scale"])


def test_siglent_layout_that_no_instrument_has_confirmed_warns(write):
    assert codes_of(*read_waveforms(write("a.bin", makers.siglent(version=3)))) == ["unverified_scale"]


def test_code_at_the_end_of_its_range_is_a_limit(write):
    (record,) = read_waveforms(write("a.bin", makers.siglent(np.where(CODES == 100, 127, CODES))))
    assert record.limits[0] < record.samples.min()
    assert record.limits[1] == record.samples.max()


def test_rigol_peak_detect_is_an_envelope(write):
    assert read_waveforms(write("a.wfm", makers.rigol_wfm(changed={84: ("H", 2)})))[0].envelope


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (makers.siglent(changed={1028: ("I", 1)}), "channel above 4"),
        (makers.siglent(version=2, changed={608: ("B", 1)}) + bytes(12), "16-bit codes"),
        (makers.siglent()[:-1], "truncated"),
        (makers.rigol_wfm()[:-1], "truncated"),
    ],
    ids=range(4),
)
def test_what_would_be_misread_is_refused(data, cause, write):
    with pytest.raises(InputError, match=cause):
        read_waveforms(write("a.bin", data))


@pytest.mark.parametrize("maker", [makers.siglent, makers.rigol_wfm])
@given(damage=DAMAGE)
def test_damaged_file_gives_records_or_a_refusal(maker, damage, tmp_path):
    (tmp_path / "a.bin").write_bytes(damaged(maker()[:700], damage) + maker()[700:])
    assert_sound_or_refused(tmp_path / "a.bin")
