"""The days that a job file's free text names."""

import calendar
import re
from contextlib import suppress
from datetime import date

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<m>(?:{'|'.join(_MONTHS)}))[a-z]*\.?"
# The forms that can be read in one way only. The last three name a month.
_FORMS = (
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
    r"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?(?P<y>\d{4})",
    rf"(?P<d>\d\d?)\.?[ -]{_NAME}[ -](?P<y>\d{{4}})",
    rf"{_NAME} (?P<d>\d\d?),? (?P<y>\d{{4}})",
    r"(?P<y>\d{4})-(?P<m>\d\d)(?!-)",
    r"(?P<m>\d\d?)[/.](?P<y>\d{4})",
    rf"{_NAME} (?P<y>\d{{4}})",
)


def days_in(text: str, *, months: bool = True) -> list[date]:
    """Return the days in a text, in order of time. With `months`, one counts as its last day.

    There are none for 03/04/2026, whose day and month depend on the country.

    >>> [str(day) for day in days_in("28.2.2026 to 2 March 2026")], days_in("03/04/2026")
    (['2026-02-28', '2026-03-02'], [])
    """
    rest, days = text[:200].casefold(), []
    for form in _FORMS if months else _FORMS[:-3]:
        pattern = re.compile(rf"(?<![\d/.]){form}(?!\d)")
        for found in pattern.finditer(rest):
            year, month = (
                int(found["y"]),
                _MONTHS.index(found["m"]) + 1 if found["m"].isalpha() else int(found["m"]),
            )
            with suppress(ValueError):
                day = found.groupdict().get("d") or calendar.monthrange(year, month)[1]
                days.append(date(year, month, int(day)))
        rest = pattern.sub(" ", rest)
    return sorted(days)
