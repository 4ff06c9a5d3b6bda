from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.dates import days_in
from scopedyn.core.particulars import Equipment, Particulars


@given(
    st.dates(date(1990, 1, 1), date(2090, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d", "%d.%m.%Y", "%Y/%m/%d", "%d %B %Y", "%b %d, %Y", "%d-%b-%Y", "%Y-%m-%d 10:30"]
    ),
)
def test_a_day_is_read_in_each_form_that_is_certain(day, form):
    assert days_in(f"on {day.strftime(form)}") == [day]


@given(st.text("0123456789-./ mayJUN,", max_size=30))
def test_any_text_gives_days_in_order_or_none(text):
    assert days_in(text) == sorted(days_in(text))


@pytest.mark.parametrize(
    ("due", "codes"),
    [
        ("02/2026", ["open_gap"]),
        ("2026-03", []),
        ("2026-03-01", ["open_gap"]),
        ("03/04/2025", ["date_not_read"]),
    ],
)
def test_equipment_must_be_in_date_on_the_last_day_and_a_date_in_doubt_is_warned_of(due, codes):
    own = Particulars({"calibrated": "2026-02-27 to 2026-03-02"}, equipment=(Equipment("Scope", due=due),))
    assert [warning.code for warning in own.warnings[1:]] == codes
