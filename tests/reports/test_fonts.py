import io

import pypdf
import pytest

from scopedyn.reports.document import Document, Figure, Paragraph, Section
from scopedyn.reports.render.fonts import MissingGlyphs, fonts_for
from scopedyn.reports.render.pdf import as_pdf
from scopedyn.reports.render.plotting import as_svg
from tests.conftest import absent


def labelled(text):
    return Figure("bars", "", lambda ax: ax.set_yticks([0], [text]))


def test_chinese_is_set_in_one_of_the_systems_fonts_in_a_plot_and_a_pdf():
    if fonts_for("靶").missing:
        absent("no font for Chinese is installed")
    drawn = as_svg(labelled("靶 1"))
    assert (b"LastResort" in drawn, b'id="DejaVuSans' in drawn, drawn.count(b'<path id="Noto') > 0) == (
        False,
        True,
        True,
    )
    page = pypdf.PdfReader(
        io.BytesIO(as_pdf(Document("T", [Section("", [Paragraph("靶")])]), b"<a/>"))
    ).pages[0]
    assert "靶" in page.extract_text()
    assert not any(
        "LastResort" in font["/BaseFont"]
        for font in map(pypdf.generic.IndirectObject.get_object, page["/Resources"]["/Font"].values())
    )


def test_a_plot_warns_of_a_character_that_no_font_has():
    with pytest.warns(MissingGlyphs, match=r"boxes in a plot.*U\+0378"):
        as_svg(labelled("\u0378"))
