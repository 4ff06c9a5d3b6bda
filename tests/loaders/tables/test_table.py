import hashlib
import io
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core import caps
from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.headings import meaning_of
from scopedyn.loaders.tables.table import Heading, read_table
from scopedyn.loaders.waveforms.headings import time_scale

CLEAN = "frequency (MHz),gain\n1.5,0.995\n1000,0.75\n2500,-1.25e-2\n"
COLUMNS = [[1.5, 1000, 2500], [0.995, 0.75, -0.0125]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def columns(table):
    return [table.numbers(table.find(name)).tolist() for name in ("frequency", "gain")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_encoding_and_line_ends_change_nothing(encoding, ending, write):
    path = write("a.csv", CLEAN.replace("\n", ending), encoding)
    table = read_table(path)
    assert (columns(table), table.rows[2].line, table.origin.warnings) == (COLUMNS, 4, ())
    assert table.origin.files[0].sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_code_page_is_read_with_a_warning(write):
    table = read_table(write("a.csv", "time (µs),gain\n1,2.5\n", "cp1252"))
    assert time_scale(table.headings[0]) == 1e-6
    assert "Windows-1252" in table.origin.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        EUROPEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        "sep=;\n" + EUROPEAN,
        EUROPEAN.replace("1000", "1.000,0").replace("2500", "2.500"),
        EUROPEAN.replace("1000", "1 000").replace("2500", "2\u00a0500"),
        "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()),
        CLEAN.replace("-1", "−1"),
        CLEAN.replace("(MHz)", "（MHz）").replace("1000", "１０００"),
        CLEAN.replace("\n", ",,\n,,,\n"),
        "Certificate 17,,\nDate: 20.12.2025\nTemperature,23.0\n\n" + CLEAN,
        "2025\n" + CLEAN,
        "# " + CLEAN,
        CLEAN.replace(" (MHz),gain", ",gain\nMHz,-"),
        CLEAN.replace("frequency (MHz)", '"frequency\n(MHz)"'),
        CLEAN.replace("1000", "frequency (MHz),gain\n1000"),
        "| frequency (MHz) | gain |\n|---|---:|\n| 1.5 | 0.995 |\n| 1000 | 0.75 |\n| 2500 | -0.0125 |\n",
    ],
    ids=range(17),
)
@pytest.mark.parametrize("known", [(), ("frequency", "gain")])
def test_table_as_people_save_it(content, known, write):
    table = read_table(write("a.csv", content), known)
    assert (columns(table), table.origin.warnings) == (COLUMNS, ())
    assert meaning_of(table.headings[table.find("frequency")].text).hertz == 1e6


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "Valid for one year\n", "line 5: taken as a comment or a note"),
        (CLEAN + "# 3000,0.1\n", "line 5: taken as a comment or a note"),
        ("peak\n8,065\n8,123\n", "commas such as that in 1,234"),
        ("a;b\n1.000;1\n2.500;2\n", "points such as that in 1.234"),
        ("1,1\n2,1\n", "not as two numbers"),
    ],
)
def test_guess_is_never_silent(content, warning, write):
    assert warning in read_table(write("a.csv", content)).origin.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a,b\n"1,000",0.99\n', "line 2.*decimals or thousands"),
        ("a;b\n1.000;0,99\n", "line 2.*decimals or thousands"),
        ("a,b\n1,0,99\n", "line 2: the row has 3 cells"),
        ("a,b\n1,0.9 or so\n2,0.8\n", "line 2.*not a finite number"),
        ("a,b\nabout 1,0.9\n2,0.8\n", "line 2.*not a finite number"),
        ("1 2;3\n4;5\n", "line 1.*not a finite number"),
        ("a,b\n1,2.5\n3\n", "line 3.*empty"),
        ("a,b\n1,NaN\n", "line 2.*not a finite number"),
        ("a,b\n1,1e999\n", "line 2.*not a finite number"),
        ("a,b (V)\n1,2.5 mV\n", "line 2.*not a plain number"),
        ('a,b\n1,"2\n3,4\n', "line 2.*never closed"),
        ("a,b\n", "no rows of data"),
        (" \n\n", "empty"),
        (b"\x80\x04\x95pickled", "pickle"),
        (b"%PDF-1.7", "a PDF"),
        (b"a,b\n\x01\x02\x03", "binary"),
        (b"\xff\xfea\0b", "breaks off"),
        (b"PK\x03\x04 no workbook", "not a readable xlsx"),
    ],
)
def test_doubtful_table_is_refused_at_its_line(content, message, write):
    def read():
        table = read_table(write("a.csv", content))
        return [table.numbers(column) for column in range(len(table.headings))]

    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read()


def test_missing_file_and_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_table(tmp_path / "a.csv")
    with pytest.raises(InputError, match="a folder"):
        read_table(tmp_path)


@pytest.mark.parametrize(
    ("cap", "what"), [("TABLE_ROWS", "rows"), ("TABLE_COLUMNS", "columns"), ("TABLE_CELLS", "cells")]
)
def test_table_past_a_cap_is_refused(cap, what, write, monkeypatch):
    monkeypatch.setattr(caps, cap, 3)
    with pytest.raises(InputError, match=f"{what} are past the limit of 3"):
        read_table(write("a.csv", "1.5,2,3,4\n" * 4))


@pytest.mark.parametrize("text", ["f (MHz)", "f [MHz]", "f / MHz", "f in MHz", "freq_MHz", "F (MHZ)"])
def test_unit_in_a_heading(text):
    assert meaning_of(Heading(text).text).hertz == 1e6


def workbook(*rows, percent=None):
    from openpyxl import Workbook

    book, stream = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if percent:
        book.active[percent].number_format = "0.0%"
    book.save(stream)
    return stream.getvalue()


def test_workbook_numbers_are_exact_beside_text_with_decimal_commas(write):
    data = workbook(["Title"], [], ["frequency", "gain"], [1.234, "0,5"], [2, 0.025], percent="B5")
    table = read_table(write("a.dat", data))
    assert table.numbers(0).tolist() == [1.234, 2]
    assert [table.quantity(row, 1) for row in (0, 1)] == [(0.5, ""), (2.5, "%")]


def test_formula_that_was_never_calculated_is_refused(write):
    with pytest.raises(InputError, match="cell B2 has no stored value"):
        read_table(write("a.xlsx", workbook(["a", "b"], [1, "=A2*2"])))


def test_workbook_that_expands_past_its_cap_is_refused(write, monkeypatch):
    monkeypatch.setattr(caps, "WORKBOOK_EXPANDED_BYTES", 1000)
    with pytest.raises(InputError, match="expanded workbook"):
        read_table(write("a.xlsx", workbook(["a"], [1])))


@given(
    values=st.lists(st.tuples(*[st.floats(-1e9, 1e9, allow_subnormal=False)] * 2), min_size=1, max_size=6),
    style=st.sampled_from([",.", ";,", "\t,", "\t.", " .", ";."]),
    spec=st.sampled_from([".17g", ".16e"]),
)
def test_written_numbers_come_back(values, style, spec, tmp_path):
    # One number that cannot be a group of thousands settles the decimal mark.
    rows = [(0.5, 0.25), *values]
    lines = (style[0].join(format(value, spec).replace(".", style[1]) for value in row) for row in rows)
    (tmp_path / "a.csv").write_bytes("\n".join([f"a{style[0]}b", *lines]).encode())
    table = read_table(tmp_path / "a.csv")
    np.testing.assert_array_equal(np.column_stack([table.numbers(0), table.numbers(1)]), rows)


def read_or_refuse(path):
    with suppress(InputError):
        table = read_table(path, ("gain",))
        assert all(np.isfinite(table.numbers(column)).all() for column in range(len(table.headings)))


PIECES = st.sampled_from(
    [*',;\t|\n\r "#!%-+.e0159(µ)', "gain", "1,000", "sep=;", "nan", "\0", "---", "\ufeff"]
)


@given(content=st.lists(PIECES, max_size=40).map(lambda own: "".join(own).encode()) | st.binary(max_size=40))
def test_any_text_gives_a_table_or_a_refusal(content, tmp_path):
    (tmp_path / "a.csv").write_bytes(content)
    read_or_refuse(tmp_path / "a.csv")


@given(place=st.integers(300, 800), length=st.integers(0, 6), junk=st.text('<>"/AZ019-.e', max_size=6))
def test_damaged_sheet_gives_a_table_or_a_refusal(place, length, junk, tmp_path):
    with (
        zipfile.ZipFile(io.BytesIO(workbook(["a", "gain"], [1, 0.5], [2, 0.25]))) as sound,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as damaged,
    ):
        for name in sound.namelist():
            data = sound.read(name)
            edited = data[:place] + junk.encode() + data[place + length :]
            damaged.writestr(name, edited if "sheet1" in name else data)
    read_or_refuse(tmp_path / "a.xlsx")
