"""Draw the tutorials' pictures from the examples: `python -m tests.reports.pictures`. It needs poppler."""

import io
import re
import subprocess
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import scopedyn

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "measurements"
DPI = 105


def keep(name, png):
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture = picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(ROOT / "docs" / f"{name}.png", optimize=True)


def plotted(name, result, *plots, height=2.6):
    figure, stream = Figure((7, height), DPI, layout="constrained"), io.BytesIO()
    for plot, ax in zip(plots, figure.subplots(1, len(plots), squeeze=False)[0], strict=True):
        result.plot(plot, ax)
        ax.tick_params(labelsize=9)
        ax.spines[["top", "right"]].set_visible(False)
    if result.simulated:
        figure.text(1, 0.01, "Simulated ", ha="right", color="grey", size=8)
    figure.savefig(stream, format="png")
    keep(name, stream.getvalue())


def printed(name, pdf, first, last):
    """Keep the part of a page from the line that starts with `first` to the next that starts with `last`."""
    layout = subprocess.run(["pdftotext", "-bbox-layout", pdf, "-"], capture_output=True, text=True).stdout
    for number, page in enumerate(layout.split("<page ")[1:], 1):
        lines = sorted(
            (float(top), float(bottom), " ".join(re.findall(r">([^<]+)</word>", words)))
            for top, bottom, words in re.findall(
                r'(?s)<line [^>]*yMin="(.*?)".*?yMax="(.*?)">(.*?)</line>', page
            )
        )
        if top := next((top for top, _, text in lines if text.startswith(first)), None):
            bottom = next(bottom for own, bottom, text in lines if own > top and text.startswith(last))
            box = zip("xyWH", (44, top - 4, 508, bottom - top + 10), strict=True)
            crop = [word for flag, size in box for word in (f"-{flag}", str(round(size * DPI / 72)))]
            command = ["pdftoppm", "-png", "-r", str(DPI), "-f", str(number), "-l", str(number), *crop, pdf]
            return keep(name, subprocess.run(command, capture_output=True, check=True).stdout)
    raise LookupError(first)


def main():
    plotted("routes-certificate", scopedyn.characterise(EXAMPLES / "scope/certificate.toml"), "contributions")
    plotted("picoammeter-errors", scopedyn.calibrate_picoammeter(EXAMPLES / "picoammeter/job.toml"), "errors")
    circuit = scopedyn.analyse_front_end(
        EXAMPLES / "front_end/receiver.cir", EXAMPLES / "front_end/parts.csv"
    )
    plotted("front-end-influence", circuit, "ranking", height=4.2)
    with tempfile.TemporaryDirectory() as folder:
        scopedyn.calibrate(EXAMPLES / "generator/job.toml").save(folder, pdf=True)
        printed("generator-statement", Path(folder, "report.pdf"), "Statement of conformity", "−8 kV")
        printed("generator-budget", Path(folder, "record.pdf"), "Peak at +2 kV", "U (k = 2)")


if __name__ == "__main__":
    main()
