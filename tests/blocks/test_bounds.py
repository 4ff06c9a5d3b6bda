import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import scopedyn
from scopedyn import Gain, InputError, Reflection, strategies
from tests.oracles import as_array


def test_the_manuals_page_gives_the_seven_rows_of_characterise(measurements, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/blocks.md").read_text(encoding="utf-8")
    (code,) = [own for own in re.findall(r"(?ms)^```python\n(.*?)^```", page) if "rows = " in own]
    monkeypatch.chdir(measurements)
    names = {}
    exec(code, names)
    wanted = scopedyn.characterise("scope/scope.toml").envelope.components_percent
    assert len(code.splitlines()) <= 32
    assert sorted(names["rows"]) == ["1", "2a", "2b", "3a", "3b", "4a", "4b"]
    for row, values in names["rows"].items():
        assert values == pytest.approx(as_array(wanted[row]), abs=0.003), row


@given(strategies.reflections())
def test_along_the_reflection_s11_is_longer_and_shorter_by_u(reflection):
    ohms = np.array(
        [own(reflection.frequency) for own in scopedyn.impedance_envelope(reflection, along="reflection")]
    )
    longer, shorter = (ohms - reflection.reference_ohm) / (ohms + reflection.reference_ohm)
    assert abs(longer) == pytest.approx(abs(reflection.s11) + reflection.uncertainty)
    assert (longer + shorter) / 2 == pytest.approx(reflection.s11)


@given(strategies.gains(with_phase=True))
def test_a_gains_envelope_keeps_its_measured_phase_or_that_of_the_fit(gain):
    own = scopedyn.gain_envelope(gain).upper(gain.frequency)
    assert own == pytest.approx((gain.magnitude + gain.uncertainty) * np.exp(1j * gain.phase), abs=1e-9)
    about_fit = scopedyn.gain_envelope(gain, lambda f: np.full(len(f), 2j)).lower(gain.frequency)
    assert about_fit == pytest.approx(1j * (2 - gain.uncertainty))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: scopedyn.gain_envelope(Gain([1, 2, 3], 1)), "no uncertainty"),
        (lambda: scopedyn.gain_envelope(Gain([1, 2, 3], 1, 0.1), "iir"), "no fit"),
        (lambda: scopedyn.impedance_envelope(Reflection([1, 2], 0)), "no uncertainty"),
        (lambda: scopedyn.impedance_envelope("input.s1p"), "read_reflection"),
    ],
)
def test_an_envelope_is_never_invented(call, said):
    with pytest.raises(InputError, match=said):
        call()
