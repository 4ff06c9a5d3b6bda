"""`scopedyn app`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import flag


def workbench(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where it keeps its files; by default this folder.")
    ] = Path(),
    watch: Annotated[Path | None, flag("DIR", "The folder that the oscilloscope saves its shots in.")] = None,
    browser: Annotated[
        bool,
        typer.Option("--browser/--no-browser", help="Whether to open the page, or only print its address."),
    ] = True,
) -> None:
    """Open the workbench in the browser.

    It serves this computer alone, until you press Ctrl+C or Quit.
    """
    from scopedyn.workbench.launch import serve

    serve(folder, watch, browser=browser)
