"""Take the manual's pictures of the workbench: `python -m tests.workbench.pictures`."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image

from scopedyn import copy_examples
from tests.workbench.driving import ROOT, User, chromium, served


def take(user, name, height):
    user.page.set_viewport_size({"width": 1180, "height": height})
    user.page.mouse.move(0, 0)
    user.page.evaluate("document.querySelector('.body')?.scrollTo(0, 0)")
    user.page.wait_for_timeout(3000)
    picture = Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        ROOT / "docs" / name, optimize=True
    )


def clipped(text, ceiling):
    head, rows = text.splitlines()[:2], [line.split(",") for line in text.splitlines()[2:]]
    return "\n".join([*head, *(f"{time},{min(float(volts), ceiling):.4f}" for time, volts in rows), ""])


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder, watched = Path(scratch, "Laboratory"), Path(scratch, "oscilloscope")
        watched.mkdir()
        copy_examples(folder)
        job = (folder / "generator").rename(folder / "Order 1042")
        last = job / "shots/+6kV/shot4.csv"
        last.write_text(clipped(last.read_text(), 3.5))
        for path in [job / "shots/+6kV/shot5.csv", *job.glob("shots/-6kV/*"), *job.glob("shots/?8kV/*")]:
            path.unlink()
        with served(folder, "--watch", watched) as server, chromium(shutil.which("chromium")) as browser:
            user = User(browser, server.address)
            user.open("scope?file=scope/data_sheet.toml")
            take(user, "workbench-oscilloscope.png", 660)
            user.open("budget?file=Order 1042/peak.csv&scope=scope/scope.toml&metric=peak")
            take(user, "workbench-budget.png", 452)
            user.open("level?file=Order 1042/job.toml&level=4")
            user.page.locator("#step-3 .verdict").wait_for()
            user.field("Why shot4.csv is set aside").fill("Clipped: the range was still that of 4 kV")
            take(user, "workbench.png", 668)


if __name__ == "__main__":
    main()
