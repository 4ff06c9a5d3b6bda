import pytest

from scopedyn.core.errors import InputError
from scopedyn.core.units import quantity, si, unit_scale


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("4kV", "V", 4000),
        ("−4 KV", "V", -4000),
        (4000, "V", 4000),
        ("0,2 Ω", "ohm", 0.2),
        ("2 mohm", "ohm", 0.002),
        ("2 Mohm", "ohm", 2e6),
        ("30 ns", "s", 30e-9),
        ("5 µs", "s", 5e-6),
        ("500 mhz", "Hz", 5e8),
        ("100 mHz", "Hz", 0.1),
        ("20GS/s", "S/s", 2e10),
        ("0.1 fA", "A", 1e-16),
    ],
)
def test_quantities_are_read_as_people_type_them(text, unit, value):
    assert quantity(text, unit) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize("text", ["4 kA", "4,000", "1 MV", "four", "nan", "1e999", True, "1 megavolt", None])
def test_what_is_no_clear_voltage_is_refused(text):
    with pytest.raises(InputError):
        quantity(text, "V")


def test_a_spelt_prefix_keeps_its_meaning():
    assert (unit_scale("millihertz", "Hz"), unit_scale("Megahertz", "Hz")) == (None, 1e6)


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [(0.2783, 2, "280 mA"), (999.96, 4, "1 kA"), (-1.5e-12, 4, "-1.5 pA"), (0, 4, "0 A")],
)
def test_values_are_shown_with_a_prefix_and_no_more_digits_than_asked(value, digits, text):
    assert si(value, "A", digits) == text
