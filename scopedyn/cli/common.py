"""The flags and the ending that all commands share."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scopedyn.core.errors import InputError

if TYPE_CHECKING:
    from scopedyn.core.result import Result

NONCONFORMING, BAD_INPUT, FAULT = 1, 2, 3
# As a shell reports a program that SIGPIPE has ended.
CLOSED_PIPE = 141

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON instead of tables.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write result.json and report.html here.")]
Pdf = Annotated[bool, typer.Option("--pdf", help="With --out, also write report.pdf.")]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="With --out, also write report.xlsx.")]
Gtc = Annotated[bool, typer.Option("--gtc", help="With --out, also write budget.gtc.json, for GTC.")]
Trials = Annotated[str | None, typer.Option(metavar="N", help='Monte Carlo trials: a number, or "adaptive".')]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the Monte Carlo; 0 by default.")]


Word = str | None


def flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def finish(result: "Result", json: bool, out: Path | None, **formats: bool) -> None:
    """Write the files that were asked for, and print the result. `formats` are keywords of `Result.save`."""
    asked = [f"--{name}" for name, wanted in formats.items() if wanted]
    if asked and out is None:
        raise InputError(f"there is no folder for {' and '.join(asked)} to write to", "Add --out DIR.")
    written = [] if out is None else _saved(result, out, formats)
    if json:
        print(result.to_json())
        return
    from scopedyn.reports import publish
    from scopedyn.reports.render import terminal

    terminal.show(publish.document_of(result), sys.stdout)
    if written:
        print("", *(f"Wrote {path}" for path in written), sep="\n")
        for path in publish.left_from_before(written):
            print(f"{path} is from an earlier run, and may no longer agree.")


def _saved(result: "Result", out: Path, formats: dict[str, bool]) -> list[Path]:
    from scopedyn.reports.render.fonts import MissingGlyphs

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MissingGlyphs)
        written = result.save(out, **formats)
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)
    return written


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int | None], None] | None]:
    """Yield a callback for (done, total) that draws a bar, or None where no one is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)
