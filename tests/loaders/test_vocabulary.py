import openpyxl
import pytest

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.loaders.tables.notation import Notation
from scopedyn.loaders.tables.readings import read_readings
from scopedyn.loaders.tables.sheet import read_sheet
from scopedyn.loaders.text import read_text
from scopedyn.loaders.vocabulary import Unused, accounted, stated_k, unit_of, vocabulary
from scopedyn.loaders.vocabulary.terms import data


@pytest.mark.parametrize("family", ["common", "calibration"])
def test_every_quantity_has_a_word_in_each_language(family):
    # These are spelt as in English, or are no word of a certificate.
    as_english = {("ambient", "ja"), ("phase", "fr"), ("relative", "fr")}
    for name, term in data(family).items():
        missing = {key for key in ("de", "fr", "es", "it", "pl", "zh", "ja") if key not in term}
        assert name in ("row_number", "second_part") or all((name, key) in as_english for key in missing), (
            name
        )


def test_what_is_not_used_is_noted_or_warned_of_or_refused():
    words = vocabulary("calibration")
    origin = accounted(
        Origin(), words, [Unused("Temperatur (°C)"), Unused("Temperature drift"), Unused("x", numeric=False)]
    )
    assert [warning.code for warning in origin.warnings] == ["not_used"]
    assert ("drift" in origin.warnings[0], "a condition in the laboratory" in origin.notes[0]) == (True, True)
    with pytest.raises(InputError, match="may or may not hold it"):
        accounted(Origin(), words, [Unused("Temperature correction")])


@pytest.mark.parametrize(
    ("text", "k"),
    [
        ("U_k2", 2),
        ("(K = 2,1)", 2.1),
        ("不确定度k=2", 2),
        ("k 50 Hz", None),
        ("peak 2", None),
        ("k=95", None),
    ],
)
def test_a_coverage_factor_is_found_only_where_it_is_one(text, k):
    assert stated_k(text) == k


def test_a_unit_that_is_not_known_is_none():
    assert [unit_of(text) for text in ("bel", "dBi", "", "mV/div")] == [None] * 4
    assert [unit_of(text)[:2] for text in ("µW", "MHZ", "Grad")] == [("W", 1e-6), ("Hz", 1e6), ("deg", 1)]


@pytest.mark.parametrize(
    ("page", "texts"),
    [
        ("cp1252", ["10 µs", "23 °C", "±2 %", "Auflösung, Größe", "Répétabilité à 1 m²", "Resolución, año"]),
        ("cp1252", ["½ digit", "Ø 5", "Linearità", "Måling på væg", "µA", "N° de série", "Maße"]),
        ("cp1250", ["Błąd odczytu", "Niepewność", "Rozdzielczość, źródło", "Przesłuch 5 µV"]),
        ("cp1250", ["Nejistota měření"]),
        ("cp1251", ["Погрешность отсчёта", "Частота, МГц", "Время"]),
        ("cp1253", ["Αβεβαιότητα μέτρησης", "Χρόνος", "Συχνότητα"]),
        ("gbk", ["测量重复性", "频率(MHz),增益", "时间", "示波器垂直精度, 衰减器"]),
        ("cp932", ["測定の不確かさ", "周波数", "時間", "オシロスコープ"]),
        ("cp950", ["量測不確定度", "頻率,增益"]),
    ],
)  # fmt: skip
def test_text_in_a_legacy_code_page_is_read_rightly_and_named(write, page, texts):
    read = [read_text(write("a.csv", f"{text};1,2\n", page)) for text in texts]
    assert [own.content for own in read] == [f"{text};1,2\n" for text in texts]
    assert {warning.code for own in read for warning in own.origin.warnings} == {"code_page_assumed"}


def test_one_stray_byte_does_not_spoil_the_rest_of_utf_8(write):
    text = read_text(write("a.csv", "Répétabilité, Größe".encode() + b",\xb5\n"))
    assert (text.content[:19], "bytes lost" in text.origin.warnings[0]) == ("Répétabilité, Größe", True)


@pytest.mark.parametrize("cell", ["6 × 10-6", "6×10⁻⁶", "6 x 10^-6", "0.6*10^(-5)", "6·10−6"])
def test_a_power_of_ten_may_be_written_out(cell):
    assert Notation().number(cell) == pytest.approx(6e-6)


@pytest.mark.parametrize(
    ("number_format", "value", "shown"),
    [
        ("0.00_%", 25, (25, "")),
        ("0.00*%", 25, (25, "")),
        ("[<1]0.0%;0.0", 25, (25, "")),
        ("[<1]0.0%;0.0", 0.25, (25, "%")),
        ('0.0" ns";0.0%', 25, (25, "ns")),
        ('0.0" ns";0.0%', -0.25, (-25, "%")),
        ('0.0%;-0.0%;"-"', 0, (0, "%")),
        ('[>=1000]0.0," GHz";0" MHz"', 2500, (2.5, "GHz")),
        ('"a;b "0.0%', 0.25, (25, "%")),
    ],
)
def test_a_cell_is_what_its_format_shows(tmp_path, number_format, value, shown):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A1"].number_format = value, number_format
    book.save(tmp_path / "a.xlsx")
    assert Notation().split(read_sheet(tmp_path / "a.xlsx").rows[0].cells[0]) == shown


def test_readings_take_their_unit_from_wherever_it_stands_and_account_for_the_rest(write):
    for text, column in (
        ("I_nA\n1\n2\n", None),
        ("I,unit\n1,nA\n2000,pA\n", "I"),
        ("A,I (nA)\n5,1\n5,2\n", 2),
    ):
        values, unit, origin = read_readings(write("a.csv", text), column, "pA")
        assert (values, unit) == (pytest.approx([1, 2]), "nA")
        assert [warning.code for warning in origin.warnings] == ["unit_overruled"]
    assert "Foo" in read_readings(write("a.csv", "# Foo: 3\nI\n1\n2\n"), None)[2].warnings[0]
    with pytest.raises(InputError, match="would scale"):
        read_readings(write("a.csv", "I,Multiplier\n1,10\n2,100\n"), "I")
