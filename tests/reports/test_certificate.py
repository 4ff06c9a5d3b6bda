"""A generator's certificate on paper and as data, which must agree."""

import contextlib
import io
import json
import re

import GTC
import openpyxl
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from matplotlib.figure import Figure
from PIL import Image

import scopedyn
from scopedyn import InputError
from scopedyn.loaders.pictures import read_picture
from scopedyn.reports.layouts.generator.report import archive, dcc
from scopedyn.reports.publish import document_of
from scopedyn.reports.render import fonts
from scopedyn.reports.render.pdf import as_pdf
from tests.jobs import DETAILS, WHOLE, adjustment, job, level

NAMES = {"d": "https://ptb.de/dcc", "s": "https://ptb.de/si"}
UNITS = {r"\ampere": "A", r"\pico\second": "ps", r"\volt": "V"}
OWN = DETAILS.replace("[lab]\n", '[lab]\nlogo = "logo.png"\n').replace('"Customer"', '"A & <B> \\u0007"')
OWN += '[wording]\ntitle = "Kalibrierschein"\npage = "Seite {page} von {pages}"\n'


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    Image.new("RGB", (60, 20), "blue").save(folder / "logo.png")
    scopedyn.calibrate(adjustment(folder, OWN)).save(folder / "out", pdf=True, xlsx=True, dcc=True, gtc=True)
    return folder / "out"


@pytest.fixture(scope="module")
def xml(saved):
    return etree.parse(saved / "certificate.xml")


@pytest.fixture(scope="module")
def printed(saved):
    return text_of(saved / "report.pdf")


def text_of(pdf):
    return "\n".join(page.extract_text() for page in pypdf.PdfReader(pdf).pages)


def at(node, path):
    return node.xpath(path, namespaces=NAMES)


def words(node, path):
    return " ".join(at(node, f"{path}/text()")).split()


def test_the_xml_is_valid_also_for_a_draft_without_budgets(xml, shared, tmp_path):
    schema = etree.XMLSchema(
        etree.parse(shared / "real_files/dcc/schema/v3.3.0/dcc.xsd", etree.XMLParser(no_network=True))
    )
    schema.assertValid(xml)
    least = '[certificate]\ncountry = "pl"\ncalibrated = "1.3.2026 to 2 March 2026"\nreplaces = "K-6"\n'
    result = scopedyn.calibrate(
        job(tmp_path, WHOLE, least, level(tmp_path, "4 kV", [15.0], "measured_voltage = 4000"))
    )
    draft = etree.fromstring(dcc(result))
    schema.assertValid(draft)
    assert words(draft, "//d:beginPerformanceDate") + words(draft, "//d:endPerformanceDate") == [
        "2026-03-01",
        "2026-03-02",
    ]
    assert "DRAFT" in words(draft, "//d:statement/d:declaration/d:content")


def test_the_xml_has_known_units_and_columns_of_one_length(xml):
    assert set(words(xml, "//s:unitXMLList")) == {*UNITS, r"\one"}
    assert (words(xml, "//s:real/s:value"), words(xml, "//s:real/s:unit")) == (
        ["23"] * 3,
        [r"\degreecelsius"] * 3,
    )
    tables = at(xml, "//d:result/d:data/d:list")
    assert len(tables) == 15
    for table in tables:
        lists = at(table, ".//*[contains(local-name(), 'XMLList')][not(*)][local-name() != 'unitXMLList']")
        assert len({len(own.text.split()) for own in lists}) == 1


def test_the_xml_has_the_particulars_the_stages_and_both_verdicts(xml):
    core = [own.text for own in at(xml, "//d:coreData/*")]
    assert core == [
        "DE",
        "en",
        "en",
        "K-7",
        "2026-02-27",
        "2026-03-01",
        "2026-03-01",
        "laboratory",
        "2026-03-02",
    ]
    assert at(xml, "//d:customer/d:name/d:content/text()") == ["A & <B>"]
    assert words(xml, "//d:status") == ["beforeAdjustment", "afterAdjustment"]
    assert words(xml, "//d:statement/d:conformity") == ["pass", "fail"]


def test_every_figure_of_the_xml_is_the_pdfs_and_the_other_way_round(xml, printed):
    from_xml = set()
    for result in at(xml, "//d:result"):
        status = at(result, "string(ancestor::d:measurementResult//d:status)")
        stage = {"beforeAdjustment": "As found", "afterAdjustment": "As left", "": "Every stage"}[status]
        names = ("Shots", "Mean", "U", "k", "Lowest", "Highest", "Nominal", "Lower limit", "Upper limit")
        own = {
            name: words(result, f".//d:quantity[d:name/d:content = '{name}']/*/s:valueXMLList")
            for name in (*names, "Level")
        }
        own |= {
            "U": words(result, ".//s:valueExpandedMUXMLList"),
            "k": words(result, ".//s:coverageFactorXMLList"),
        }
        units = set(
            words(
                result,
                ".//d:quantity[d:name/d:content != 'Level'][d:name/d:content != 'Shots']/*/s:unitXMLList",
            )
        )
        (unit,) = units
        for row, verdict in enumerate(words(result, ".//d:conformityXMLList")):
            setting = f"{float(own['Level'][row]) / 1000:+g} kV".replace("-", "−")
            line = " ".join([setting, stage, *(own[name][row] for name in names if own[name]), verdict])
            from_xml.add((f"{at(result, 'string(d:name/d:content)')} ({UNITS[unit]})", line))
    from_pdf, heading = set(), ""
    for line in printed.partition("\nResults\n")[2].splitlines():
        heading = line if re.fullmatch(r"[\w ]+ \((A|ps|V)\)", line) else heading
        if re.match(r"[+−]\d+ kV", line):
            from_pdf.add((heading, " ".join(re.sub("[†–]", " ", line).split())))
    assert len(from_pdf) == 15
    assert from_xml == from_pdf
    peak = at(xml, "//d:result[@refType = 'scopedyn_peak']")[1]
    assert words(peak, ".//d:quantity[starts-with(@refType, 'basic_acceptance')]//s:valueXMLList") == [
        "13.36",
        "16.64",
    ]


def test_the_pdf_is_pdf_a_3_and_holds_the_xml_and_the_logo(saved):
    reader = pypdf.PdfReader(saved / "report.pdf")
    assert reader.attachments["certificate.xml"] == [(saved / "certificate.xml").read_bytes()]
    assert re.search(rb"pdfaid:part>3<", reader.root_object["/Metadata"].get_data())
    assert [image.image.size for image in reader.pages[0].images] == [(60, 20)]


def test_the_certificate_is_for_the_customer_and_the_rest_is_in_the_record(saved, printed):
    record = text_of(saved / "record.pdf")
    for own in (
        "columns separated by commas",
        "Transfer impedance uncertainty",
        "Too few shots",
        "The tip slipped.",
        "SHA-256",
    ):
        assert (own in record, own in printed) == (True, False), own
    for own in ("Kalibrierschein", "Seite 2 von", "Date of receipt 2026-02-27", "1 at +4 kV as left"):
        assert own in printed
    for file in json.loads((saved / "result.json").read_text(encoding="utf-8"))["inputs"]:
        assert file["sha256"] in record
    assert "\u200b" not in record + printed


def test_the_workbook_has_numbers_and_a_sheet_for_each_budget_that_reads_back(saved):
    book = openpyxl.load_workbook(saved / "report.xlsx", data_only=True)
    assert sum(bool(re.match(r"[+-]\d", name)) for name in book.sheetnames) == 15
    row = next(row for row in book["Results"].values if row[:1] == ("−2 kV",) and 6.375 in row)
    assert [own for own in row if isinstance(own, int | float)] == pytest.approx(
        [3, 7.5, 0.3, 2, 7.49, 7.51, 7.5, 6.375, 8.625], abs=0.011
    )
    assert not [own for row in book["Summary"].values for own in row if re.match(r"[\d.]+ ±", str(own))]
    stored = json.loads((saved / "result.json").read_text(encoding="utf-8"))["levels"][2]["metrics"]["i30"]
    again = scopedyn.evaluate_budget(saved / "report.xlsx", sheet="-2 kV I30")
    assert again.expanded == pytest.approx(stored["expanded"], rel=1e-9)


def test_gtc_gives_each_value_and_u_also_at_the_cmc(saved):
    archive = GTC.persistence.loads_json((saved / "budget.gtc.json").read_text(encoding="utf-8"))
    left = json.loads((saved / "result.json").read_text(encoding="utf-8"))["levels"][1]
    for name, own in (left["metrics"] | {"measured_voltage": left["measured_voltage"]}).items():
        number = archive[f"plus_4_kV_as_left_{name}"]
        assert (number.x, number.u) == pytest.approx((own["mean"], own["standard"]), rel=1e-9, abs=0)
    # One voltmeter; and the lab's row of 1 %, but another transfer impedance.
    assert GTC.get_correlation(
        *(archive[f"plus_4_kV_as_{own}_measured_voltage"] for own in ("found", "left"))
    ) == pytest.approx(1)
    pair = archive["plus_4_kV_as_left_i30"], archive["minus_2_kV_i30"]
    assert GTC.get_covariance(*pair) == pytest.approx(1e-4 * pair[0].x * pair[1].x, rel=1e-9)


@pytest.fixture(scope="module")
def example(measurements):
    return scopedyn.calibrate(measurements / "generator/job.toml")


def test_what_levels_share_is_one_input_though_the_scopes_rows_differ_in_size(example):
    numbers = GTC.persistence.loads_json(archive(example).decode())
    for name in ("peak", "rise_time"):
        first, second = (example.levels[index].metrics[name] for index in (0, 7))
        pairs = [
            pair
            for pair in zip(first.budget.rows, second.budget.rows, strict=True)
            if " these " not in pair[0].source
        ]
        assert any(one.standard != other.standard for one, other in pairs)
        expected = sum(one.contribution * other.contribution for one, other in pairs) / (
            first.budget.combined * second.budget.combined
        )
        pair = numbers[f"plus_2_kV_{name}"], numbers[f"minus_8_kV_{name}"]
        assert (pair[0].u, GTC.get_correlation(*pair)) == pytest.approx(
            (first.standard, expected), rel=1e-9, abs=0
        )
        assert first.budget.budget.correlation(second.budget.budget) == pytest.approx(expected)


def test_the_examples_certificate_has_at_most_six_pages_and_every_level_can_be_plotted(example):
    assert len(pypdf.PdfReader(io.BytesIO(as_pdf(document_of(example)))).pages) <= 6
    ax = example.plot("-6kV_edge", Figure().add_subplot())
    assert max(max(line.get_ydata()) for line in ax.lines if len(line.get_ydata()) > 9) == pytest.approx(
        22.5, rel=0.03
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('country = "de"', "", "needs the laboratory's country"),
        ("2026-03-01", '"03/01/2026"', "names none for certain"),
    ],
)
def test_a_digital_certificate_names_the_detail_that_it_lacks(tmp_path, old, new, words):
    result = scopedyn.calibrate(
        job(tmp_path, WHOLE, DETAILS.replace(old, new), level(tmp_path, "4 kV", [15.0]))
    )
    with pytest.raises(InputError, match=words):
        result.save(tmp_path / "out", dcc=True)
    assert not (tmp_path / "out").exists()


def test_a_character_that_no_font_has_is_warned_of_and_refused_in_pdf_a(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(fonts, "_system_fonts", list)
    monkeypatch.setattr(fonts, "_fallbacks", fonts._fallbacks.__wrapped__)
    entry = "[[levels]]\nvoltage = 4000\nmeasured_voltage = 4000\n"
    path = job(tmp_path, WHOLE, DETAILS.replace('"Laboratory"', '"实验室"'), entry)
    run = cli("calibrate", path, "--out", tmp_path / "out", "--pdf")
    assert (run.status, "no font on this computer has 实 (U+5B9E)" in run.err) == (0, True)
    assert "missing_glyphs" in (tmp_path / "out/result.json").read_text(encoding="utf-8")
    assert "report.pdf is from an earlier run" in cli("calibrate", path, "--out", tmp_path / "out").out
    run = cli("calibrate", path, "--out", tmp_path / "out", "--pdf", "--dcc")
    assert (run.status, "a PDF/A must show every character" in run.err) == (2, True)


SVG = b'<svg xmlns="http://www.w3.org/2000/svg" width="900" height="20"><rect width="900" height="20"/></svg>'
VOLTAGE_ONLY = "[[levels]]\nvoltage = 4000\nmeasured_voltage = 4000\n"


def picture(mode, kind):
    Image.new(mode, (8, 8)).save(stream := io.BytesIO(), kind)
    return stream.getvalue()


@pytest.mark.parametrize(
    "logo", [SVG, picture("CMYK", "JPEG"), picture("RGBA", "PNG")], ids=["svg", "jpeg", "png"]
)
def test_a_logo_is_told_by_its_content_and_goes_into_a_pdf_a(tmp_path, logo):
    (tmp_path / "logo.png").write_bytes(logo)
    result = scopedyn.calibrate(job(tmp_path, WHOLE, OWN, VOLTAGE_ONLY))
    assert as_pdf(document_of(result), dcc(result)).startswith(b"%PDF")


@given(
    st.sampled_from([SVG, picture("RGB", "JPEG"), picture("RGB", "PNG")]),
    st.integers(0, 99),
    st.binary(max_size=4),
)
def test_a_damaged_logo_is_read_or_refused(tmp_path, logo, place, junk):
    (tmp_path / "logo").write_bytes(
        logo[: place * len(logo) // 100] + junk + logo[place * len(logo) // 100 + 2 :]
    )
    with contextlib.suppress(InputError):
        assert read_picture(tmp_path / "logo")[0].media_type.startswith("image/")


@given(
    st.sampled_from(
        [
            "measured_voltage",
            "measured_voltage_uncertainty",
            "stage",
            "set_aside",
            "cmc.measured_voltage",
            "wording.closing",
            "accept.ratio",
            "budgets.peak",
            "certificate.language",
            "conditions.pressure",
        ]
    ),
    st.sampled_from(
        [
            '""',
            '"0 %"',
            '"1e308 V"',
            "0",
            "-1",
            "nan",
            "[]",
            "[1, 2]",
            "{}",
            '{ a = "b" }',
            "true",
            '"\\u0000"',
            '"4 % + + 1"',
            '"4001"',
        ]
    ),
)
def test_any_value_of_a_new_key_gives_a_certificate_or_is_refused(tmp_path, key, value):
    line, own = f"{key} = {value}\n", "." not in key
    head = "certificate.country = 'de'\ncertificate.calibrated = 2026-03-01\n"
    head += "measured_voltage_uncertainty = '1 %'\n"
    entry = VOLTAGE_ONLY if key != "measured_voltage" else VOLTAGE_ONLY.partition("measured")[0]
    with contextlib.suppress(InputError):
        result = scopedyn.calibrate(job(tmp_path, WHOLE, head, line * (not own), entry, line * own))
        assert "output voltage" in repr(result)
        assert etree.fromstring(dcc(result)).get("schemaVersion") == "3.3.0"
